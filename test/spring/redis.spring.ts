import { startRedis } from '../support/redis-server';
import { compare, itComparesStoredLogins } from './comparison';
import { describeEveryStore } from './every-store';
import { OWN_PRINCIPAL, useInstallation } from './installation';
import { itKeepsBothLoginsAtRollback } from './separate-logins';
import { describeStoredTokens } from './stored-tokens';

const PREFIX = 'shop:';

const site = useInstallation(async () => {
  const redis = await startRedis();
  return {
    spring: {
      'tokens.store': 'redis',
      'tokens.prefix': PREFIX,
      'spring.redis.host': '127.0.0.1',
      'spring.redis.port': redis.port,
    },
    perennial: { ...OWN_PRINCIPAL, ...redis.settings, PERENNIAL_REDIS_PREFIX: PREFIX },
  };
});

describeEveryStore(site);
describeStoredTokens(site);
itComparesStoredLogins(site);
itKeepsBothLoginsAtRollback(site);

it("compare names a missing prefix, and has Spring end the tokens that are out of Perennial's reach", async () => {
  const { code, cures } = await compare(site, {
    PERENNIAL_REDIS_PREFIX: undefined,
    PERENNIAL_PRINCIPAL_CLASS: undefined,
  });
  expect([code, cures['stored login: store']]).toEqual([
    1,
    expect.stringContaining('PERENNIAL_REDIS_PREFIX'),
  ]);
  const { items } = (await site.perennial.admin('GET', `/tokens?client_id=${site.client.client_id}`)).body;
  expect(items).toEqual([]);
});
