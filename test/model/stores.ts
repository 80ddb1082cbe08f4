import { join } from 'node:path';
import mysql from 'mysql2/promise';
import { scratchFolder } from '../support/helpers';
import { killableServer } from '../support/private-server';
import type { Engine } from '../support/private-server';
import { startRedis } from '../support/redis-server';
import type { SettingValues } from '../support/server';

export interface Store {
  /** An instance's settings, given the URL at which it reaches the server. */
  settings(url?: string): SettingValues;
  server?: {
    url: string;
    hasTransactions: boolean;
    /** Kills it with SIGKILL, and starts it again on the same data. */
    killAndRestart(): Promise<void>;
  };
}

const sqliteUrl = () => `sqlite:${join(scratchFolder(), 'model.sqlite')}`;

export async function sqliteStore(): Promise<Store> {
  const DATABASE_URL = sqliteUrl();
  return { settings: () => ({ DATABASE_URL }) };
}

export async function mysqlStore(engine: Engine): Promise<Store> {
  const options = ['--innodb-flush-log-at-trx-commit=1', '--skip-log-bin'];
  const { url, killAndRestart } = await killableServer(engine, options);
  const connection = await mysql.createConnection(url);
  await connection.query('CREATE DATABASE model CHARACTER SET utf8mb4');
  await connection.end();
  return {
    settings: (DATABASE_URL) => ({ DATABASE_URL }),
    // Without TLS, so that the proxy can see a COMMIT.
    server: { url: `${url}/model?sslMode=DISABLED`, hasTransactions: true, killAndRestart },
  };
}

export async function redisStore(): Promise<Store> {
  const redis = await startRedis(['appendonly yes', 'appendfsync always']);
  const DATABASE_URL = sqliteUrl();
  const killAndRestart = async () => {
    await redis.stop();
    await redis.restart();
  };
  return {
    settings: (PERENNIAL_REDIS_URL) => ({ ...redis.settings, DATABASE_URL, PERENNIAL_REDIS_URL }),
    server: { url: redis.url, hasTransactions: false, killAndRestart },
  };
}
