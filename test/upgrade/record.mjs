// Has a built release write the databases of test/fixtures/format-N. See the README there.
// Usage: node test/upgrade/record.mjs RELEASE_FOLDER OUTPUT_FOLDER MYSQL_SERVER_URL REDIS_URL
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { Redis } from 'ioredis';
import mysql from 'mysql2/promise';
import { ADMIN, tour } from './tour.mjs';

const [release, output, serverUrl, redisUrl] = process.argv.slice(2);
const BIN = join(release, 'dist/apps/server/main.js');
const SETTINGS = {
  PERENNIAL_ENCRYPTION_KEY: 'an invented key for the fixtures, and no secret',
  PERENNIAL_REGISTRATION: 'token',
  PERENNIAL_REGISTRATION_SCOPES: 'read',
  PERENNIAL_REGISTRATION_RESOURCES: 'https://api.example.com',
};
const REFERENCE_DDL = readFileSync(join(import.meta.dirname, '../fixtures/reference-tables.sql'), 'utf8');

/** By the type of a key: the command that makes it again, and how to read that command's arguments. */
const REMAKE = {
  string: ['SET', async (redis, key) => [await redis.getBuffer(key)]],
  set: ['SADD', (redis, key) => redis.smembersBuffer(key)],
  hash: [
    'HSET',
    (redis, key) =>
      redis.hgetallBuffer(key).then((fields) =>
        Object.entries(fields)
          .flat()
          .map((item) => Buffer.from(item)),
      ),
  ],
  zset: ['ZADD', async (redis, key) => (await redis.zrangeBuffer(key, 0, -1, 'WITHSCORES')).reverse()],
};

/** Each key under the prefix, with the time that it has left. The keys are then removed. */
async function takeKeys(prefix) {
  const redis = new Redis(redisUrl, { protocol: 2 });
  const keys = [];
  for (const name of (await redis.keys(`${prefix}*`)).sort()) {
    const [command, read] = REMAKE[await redis.type(name)];
    const values = (await read(redis, name)).map((value) => value.toString('base64'));
    keys.push({ name, ttl: await redis.pttl(name), command, values });
    await redis.del(name);
  }
  redis.disconnect();
  return keys;
}

async function record(name, DATABASE_URL, dump) {
  const prefix = name.endsWith('-redis') ? 'recording:' : undefined;
  const settings = { ...SETTINGS, ...(prefix && { PERENNIAL_REDIS_PREFIX: prefix }) };
  const env = {
    ...settings,
    ...(prefix && { PERENNIAL_TOKEN_STORE: 'redis', PERENNIAL_REDIS_URL: redisUrl }),
    DATABASE_URL,
    PORT: '0',
    PERENNIAL_ADMIN_CLIENT_SECRET: ADMIN.client_secret,
    PERENNIAL_CONSOLE: 'false',
    PERENNIAL_DATABASE_TIMEOUT_MS: '30000',
  };
  if (name.startsWith('adopted')) execFileSync(process.execPath, [BIN, 'migrate'], { env });
  const server = spawn(process.execPath, [BIN, 'serve'], {
    env,
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: 300_000,
  });
  const [line] = await once(server.stdout, 'data');
  const facts = await tour(/listening on (\S+)/.exec(line)[1]).finally(() => server.kill());
  await once(server, 'close');
  const redisKeys = prefix && (await takeKeys(prefix));
  writeFileSync(
    join(output, `${name}.json`),
    `${JSON.stringify({ settings, ...facts, redisKeys }, null, 2)}\n`,
  );
  writeFileSync(join(output, `${name}.sql`), `${(await dump()).join(';\n')};\n`);
}

const literal = (value) =>
  Buffer.isBuffer(value)
    ? `X'${value.toString('hex')}'`
    : typeof value === 'string'
      ? `'${value.replaceAll("'", "''")}'`
      : String(value ?? 'NULL');
const inserts = (table, rows, quote) =>
  rows.map((row) => `INSERT INTO \`${table}\` VALUES (${Object.values(row).map(quote).join(', ')})`);

for (const name of ['sqlite', 'sqlite-redis']) {
  const folder = mkdtempSync(join(tmpdir(), 'perennial-'));
  await record(name, `sqlite:${folder}/db`, () => {
    const database = new Sqlite(`${folder}/db`);
    const objects = database.prepare('SELECT type, name, sql FROM sqlite_master WHERE sql IS NOT NULL').all();
    return objects.flatMap(({ type, name, sql }) => [
      sql,
      ...(type === 'table' ? inserts(name, database.prepare(`SELECT * FROM ${name}`).all(), literal) : []),
    ]);
  });
  rmSync(folder, { recursive: true });
}

for (const name of ['fresh-mysql', 'adopted-mysql', 'adopted-mysql-redis']) {
  const connection = await mysql.createConnection({
    uri: serverUrl,
    multipleStatements: true,
    dateStrings: true,
    charset: 'utf8mb4',
  });
  await connection.query(
    "CREATE DATABASE perennial_recording CHARACTER SET utf8mb4; USE perennial_recording; SET time_zone = '+00:00'",
  );
  if (name.startsWith('adopted')) await connection.query(REFERENCE_DDL.replace(/;\s*$/, ''));
  await record(name, `${serverUrl}/perennial_recording`, async () => {
    const statements = ["SET time_zone = '+00:00'"];
    for (const table of (await connection.query('SHOW TABLES'))[0].flatMap(Object.values)) {
      statements.push((await connection.query(`SHOW CREATE TABLE ${table}`))[0][0]['Create Table']);
      statements.push(
        ...inserts(table, (await connection.query(`SELECT * FROM ${table}`))[0], (value) =>
          mysql.escape(value),
        ),
      );
    }
    return statements;
  });
  await connection.query('DROP DATABASE perennial_recording');
  await connection.end();
}
