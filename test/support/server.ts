import { startServer } from '../../apps/server';
import type { Extensions } from '../../apps/server';
import { ADMIN, Api } from './api';
import { afterFile } from './clean-up';
import type { TestDatabase } from './database';
import { createServableDatabase } from './migrated-database';

export type SettingValues = Record<string, string | undefined>;

/** See on-redis.ts. Each database gets a prefix of its own. */
function storeSettings({ url }: Pick<TestDatabase, 'url'>): SettingValues {
  const { STORE_SETTINGS } = globalThis as { STORE_SETTINGS?: SettingValues };
  return STORE_SETTINGS ? { ...STORE_SETTINGS, PERENNIAL_REDIS_PREFIX: `${url}:` } : {};
}

export const baseSettings = (database: Pick<TestDatabase, 'url'>) => ({
  ...storeSettings(database),
  DATABASE_URL: database.url,
  HOST: '127.0.0.1',
  PORT: '0',
  PERENNIAL_ADMIN_CLIENT_SECRET: ADMIN.client_secret,
  PERENNIAL_SHUTDOWN_DELAY_SECONDS: '0',
  PERENNIAL_CONSOLE: 'false',
  PERENNIAL_LOG_LEVEL: 'error',
  // Two RSA keys would add a second to every start on a new database.
  PERENNIAL_SIGNING_ALGORITHM: 'ES256',
  // The default would make hashing a fifth of the whole run.
  PERENNIAL_BCRYPT_COST: '4',
  // Test machines are slow and busy; the deadline has tests of its own.
  PERENNIAL_DATABASE_TIMEOUT_MS: '30000',
});

export type TestServer = Awaited<ReturnType<typeof start>>;

/** A server in this process, by default on a new database. */
export async function start(
  options: { database?: TestDatabase; settings?: SettingValues } & Extensions = {},
) {
  const { database = await createServableDatabase(), settings, ...extensions } = options;
  const running = await startServer({ ...extensions, settings: { ...baseSettings(database), ...settings } });
  let closing: Promise<void> | undefined;
  const close = () => (closing ??= running.close({ quietMs: 0 }));
  afterFile(close);
  const path = new URL(running.url).pathname.replace(/\/$/, '');
  // Passkeys need a name.
  const host = settings?.HOST === 'localhost' ? 'localhost' : '127.0.0.1';
  return Object.assign(new Api(`http://${host}:${running.port}${path}`), { database, close });
}
