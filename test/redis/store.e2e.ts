import type { TokenStore } from '@perennial/domain/tokens';
import { keysIn, raceChecks } from '../resilience/race-checks';
import { pairOf, removeAll, someLogin, tokenStoreContract, unopposed } from '../stores/contract';
import { openStore } from '../stores/open-store';
import { createDatabase } from '../support/database';
import { inParallel } from '../support/helpers';
import { spawnServer } from '../support/process';
import { startRedis } from '../support/redis-server';
import { migrate } from '../support/spring-database';

describe.each([
  ['set', ''],
  ['list', 'a[p]p*:'],
])('the Redis store with %ss and the prefix "%s"', (type, prefix) => {
  let stores: TokenStore[];
  beforeAll(async () => {
    const [database, redis] = [await createDatabase(), await startRedis()];
    await migrate(database);
    const settings = { ...redis.settings, PERENNIAL_REDIS_PREFIX: prefix, PERENNIAL_REDIS_INDEX_TYPE: type };
    stores = await inParallel(2, () => openStore(database, settings));
    for (const store of stores) await store.prepare();
  });

  tokenStoreContract(() => stores);

  it('applies no transaction of a sweep that another instance has closed, whatever the database said before', async () => {
    const pair = pairOf(someLogin());
    const owner = { userName: pair.access.authentication.user.name };
    const sweep = unopposed(owner);
    await stores[0].closeSweep(sweep);
    await stores[0].add(pair);
    expect([await removeAll(stores[1], owner, sweep), await removeAll(stores[1], owner)]).toEqual([
      { accessTokens: 0, refreshTokens: 0 },
      { accessTokens: 1, refreshTokens: 1 },
    ]);
  });

  it.each(['2', 'a"],["FLUSHALL"],["', 'back\\slash\n', 'nul\0', '😀', 'half \ud83d'])(
    'takes the name %j as text',
    async (userName) => {
      const pair = pairOf(someLogin(userName));
      await stores[0].add(pair);
      expect((await stores[1].findAccessToken(pair.access.token.value))?.authentication.user?.name).toBe(
        userName,
      );
      expect(await removeAll(stores[1], { userName })).toEqual({ accessTokens: 1, refreshTokens: 1 });
    },
  );
});

describe('two processes on one Redis', () => {
  let setUp;
  beforeAll(async () => {
    const [database, redis] = [await createDatabase(), await startRedis()];
    await migrate(database);
    setUp = {
      count: keysIn(redis),
      servers: await inParallel(2, () => spawnServer(database, redis.settings)),
    };
  });

  raceChecks(() => setUp);
});
