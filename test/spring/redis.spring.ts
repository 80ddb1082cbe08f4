import { startRedis } from '../support/redis-server';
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
itKeepsBothLoginsAtRollback(site);
