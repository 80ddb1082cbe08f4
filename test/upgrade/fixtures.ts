import { createDatabase, isMysql } from '../support/database';
import { fixtureText, travel } from '../support/helpers';
import { startRedis } from '../support/redis-server';
import { start } from '../support/server';

declare const HAS_REDIS: boolean;

const ON_TABLES = isMysql ? ['fresh-mysql', 'adopted-mysql'] : ['sqlite'];
const ON_REDIS = HAS_REDIS ? [isMysql ? 'adopted-mysql-redis' : 'sqlite-redis'] : [];

/** The fixtures of each released format, for the engine under test. */
export const FIXTURES = {
  1: ON_TABLES.map((name) => `format-1/${name}`),
  2: [...ON_TABLES, ...ON_REDIS].map((name) => `format-2/${name}`),
};

/** What a release has left behind, and what it answered at the time. */
export function fixture(name: string) {
  const facts = JSON.parse(fixtureText(`${name}.json`));
  const atRecording = (seconds = 0) => travel((facts.at - new Date().getTime()) / 1000 + seconds);

  async function restore() {
    const database = await createDatabase();
    await database.script(fixtureText(`${name}.sql`).trimEnd());
    const redis = facts.redisKeys && (await startRedis());
    for (const { name, ttl, command, values } of facts.redisKeys ?? []) {
      await redis.client.call(command, name, ...values.map((value) => Buffer.from(value, 'base64')));
      if (ttl > 0) await redis.client.pexpire(name, ttl);
    }
    const settings = {
      ...facts.settings,
      ...redis?.settings,
      PERENNIAL_ISSUER: facts.issuer,
      // The default, as at the recording. Another would replace the next key.
      ...(facts.settings && { PERENNIAL_SIGNING_ALGORITHM: undefined }),
    };
    return { database, redis, settings };
  }

  async function serve() {
    atRecording();
    return start(await restore().then(({ database, settings }) => ({ database, settings })));
  }

  return { facts, atRecording, restore, serve };
}
