import { createDatabase } from '../support/database';
import type { TestDatabase } from '../support/database';
import { fixtureText } from '../support/helpers';
import { cli } from '../support/process';
import type { SettingValues } from '../support/server';

export const REFERENCE_DDL = fixtureText('reference-tables.sql').replace(/;\s*$/, '');
export const KEYLESS_DDL = REFERENCE_DDL.replaceAll(' PRIMARY KEY COMMENT', ' COMMENT');

export async function databaseWith(sql: string, charset?: string) {
  const database = await createDatabase(charset);
  await database.script(sql);
  return database;
}

/** The reference DDL with another client table. */
export const withClientTable = (ddl: string) => `${REFERENCE_DDL}; DROP TABLE oauth_client_details; ${ddl}`;

export async function doctor(database: Pick<TestDatabase, 'url'>, settings: SettingValues = {}) {
  const { code, stdout } = await cli(database, ['doctor', '--json'], settings);
  const report = JSON.parse(stdout);
  const codesOf = (clientId?: string) =>
    report.findings.filter(({ client_id }) => client_id === clientId).map((finding) => finding.code);
  return { code, ...report, codesOf };
}
