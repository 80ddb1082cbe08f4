import { sha256 } from '@perennial/platform/secrets';
import { isMysql } from '../support/database';
import type { TestDatabase } from '../support/database';

export const range = (from: number, to: number) => Array.from({ length: to - from }, (_, at) => from + at);

export async function insert(database: TestDatabase, table: string, rows: object[]) {
  const columns = Object.keys(rows[0]);
  for (let at = 0; at < rows.length; at += 1000) {
    const batch = rows.slice(at, at + 1000);
    await database.query(
      `INSERT INTO ${table} (${columns.join()}) VALUES ${batch.map(() => `(${columns.map(() => '?').join()})`).join()}`,
      batch.flatMap((row) => Object.values(row)),
    );
  }
  if (isMysql) await database.query(`ANALYZE TABLE ${table}`);
}

export const addClients = (database: TestDatabase, numbers: number[]) =>
  insert(
    database,
    'oauth_client_details',
    numbers.map((number) => ({
      client_id: `client-${number}`,
      client_secret: `{noop}${sha256(String(number))}`,
      scope: 'read',
      authorized_grant_types: 'client_credentials',
    })),
  );
