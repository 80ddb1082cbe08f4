import { createDatabase, isMysql } from './database';
import type { TestDatabase } from './database';
import { fixtureText, recording } from './helpers';
import { migrate } from './migrated-database';
import { start } from './server';
import type { SettingValues } from './server';

export { migrate };

export const recorded = recording('database');
export const recordedToken = (label: string) => recorded.accessTokens.find((token) => token.label === label);
export const recordedUser = (name: string) => recorded.users.find((user) => user.username === name);
export const recordedClient = (id: string) => ({
  client_id: id,
  client_secret: recorded.clients.find((client) => client.clientId === id).secret,
});

export const USER_QUERIES = {
  PERENNIAL_USER_QUERY: 'SELECT username, password, enabled FROM users WHERE username = ?',
  PERENNIAL_USER_AUTHORITIES_QUERY: 'SELECT username, authority FROM authorities WHERE username = ?',
};

/** The columns that Spring knows. */
export const SPRING_COLUMNS = {
  oauth_access_token:
    'token_id, token, authentication_id, user_name, client_id, authentication, refresh_token',
  oauth_refresh_token: 'token_id, token, authentication',
  oauth_code: 'code, authentication',
  oauth_approvals: 'userId, clientId, scope, status, expiresAt, lastModifiedAt',
  oauth_client_token: 'token_id, token, authentication_id, user_name, client_id',
};

const DUMP = fixtureText('spring/database.sql');

export function forEngine(sql: string) {
  if (isMysql) return sql;
  return sql
    .replace(/^(\/\*|--|SET |LOCK |UNLOCK ).*$/gm, '')
    .replace(/\) (ENGINE|DEFAULT CHARSET)=.*;/g, ');')
    .replace(/ USING BTREE/g, '')
    .replace('`client_id` varchar(128) NOT NULL', '$& COLLATE NOCASE')
    .replace(/,0x([0-9A-F]+)/g, ",X'$1'")
    .replaceAll('\\"', '"');
}

/** The recorded INSERTs of a table, without the columns that the specification's DDL lacks. */
export function recordedRows(table: string) {
  const inserts = DUMP.split('\n').filter((line) => line.startsWith(`INSERT INTO \`${table}\``));
  const withoutExtras = (line: string) =>
    line.replace(/, `create_time`[^)]*\)/, ')').replace(/,'[\d :-]{19}'(,\d,\d)?\);$/, ');');
  return forEngine(
    inserts.map((line) => (line.includes('`create_time`') ? withoutExtras(line) : line)).join('\n'),
  );
}

export async function addRecordedUsers(database: TestDatabase) {
  const charset = isMysql ? 'DEFAULT CHARSET=utf8mb4' : '';
  await database.script(`
    CREATE TABLE users (username VARCHAR(50), password VARCHAR(200), enabled TINYINT(1)) ${charset};
    CREATE TABLE authorities (username VARCHAR(50), authority VARCHAR(50)) ${charset};`);
  for (const { username, passwordHash, enabled, authorities } of recorded.users) {
    await database.query('INSERT INTO users VALUES (?, ?, ?)', [username, passwordHash, Number(enabled)]);
    for (const authority of authorities)
      await database.query('INSERT INTO authorities VALUES (?, ?)', [username, authority]);
  }
}

/** The database as Spring left it, not migrated. */
export async function createSpringDatabase() {
  const database = await createDatabase();
  await database.script(forEngine(DUMP));
  await addRecordedUsers(database);
  // The recordings were made moments after the codes.
  await database.query("UPDATE oauth_code SET create_time = CURRENT_TIMESTAMP WHERE code <> 'DO15me'");
  return database;
}

/** Puts back the recorded tokens, codes and approvals, as Spring writes them: with our columns NULL. */
export async function resetRows(database: TestDatabase) {
  const tables = ['oauth_access_token', 'oauth_refresh_token', 'oauth_code', 'oauth_approvals'];
  await database.script(`
    BEGIN;
    ${[...tables, 'perennial_failures'].map((table) => `DELETE FROM ${table};`).join('\n')}
    ${tables.map(recordedRows).join('\n')}
    UPDATE oauth_code SET create_time = '2020-03-06 00:24:42' WHERE code = 'DO15me';
    COMMIT;`);
}

export async function adopt(database: TestDatabase, settings: SettingValues = {}) {
  await migrate(database, settings.PERENNIAL_CLIENT_TABLE);
  return start({ database, settings });
}

export const startOnSpringDatabase = async (settings: SettingValues = {}) =>
  adopt(await createSpringDatabase(), { ...USER_QUERIES, ...settings });
