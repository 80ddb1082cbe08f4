import { hashSync } from '@node-rs/bcrypt';
import { REDIRECT_URI, uniqueName } from '../support/api';
import { createDatabase } from '../support/database';
import type { TestDatabase } from '../support/database';
import { fixtureText } from '../support/helpers';

export type Employee = Awaited<ReturnType<typeof addEmployee>>;

export const PERMISSIONS = ['ROLE_USER', 'orders:list'];

/** Tells Perennial what EmployeeDirectory.java does. */
export const EMPLOYEE_SETTINGS = {
  PERENNIAL_USER_QUERY: 'SELECT login_name, password, enabled FROM employee WHERE login_name = ?',
  PERENNIAL_USER_AUTHORITIES_QUERY: 'SELECT login_name, code FROM permission WHERE login_name = ?',
  PERENNIAL_USER_ATTRIBUTES_QUERY:
    'SELECT id, hired_on, department AS `department.title` FROM employee WHERE login_name = ?',
};

const hashOf = (secret: string) => `{bcrypt}${hashSync(secret, 4)}`;

/** The six tables and the application's own two, empty and not migrated. */
export async function createLegacyDatabase() {
  const database = await createDatabase();
  await database.script(fixtureText('reference-tables.sql'));
  await database.script(`
    CREATE TABLE employee (
      id BIGINT AUTO_INCREMENT PRIMARY KEY, login_name VARCHAR(50), password VARCHAR(100),
      enabled TINYINT(1), hired_on DATE, department VARCHAR(50)
    );
    CREATE TABLE permission (login_name VARCHAR(50), code VARCHAR(50));`);
  return database;
}

export async function addEmployee(database: TestDatabase, username = uniqueName('user')) {
  const [password, hiredOn, department] = ['correct horse', '2019-03-31', 'Sales'];
  await database.query('INSERT INTO employee VALUES (NULL, ?, ?, 1, ?, ?)', [
    username,
    hashOf(password),
    hiredOn,
    department,
  ]);
  const [{ id }] = await database.query('SELECT LAST_INSERT_ID() AS id');
  await database.query('INSERT INTO permission VALUES ?', [PERMISSIONS.map((code) => [username, code])]);
  return { id, username, password, hiredOn, department };
}

/** A client row as Spring's installations have them, with none of Perennial's settings. */
export async function addClientRow(database: TestDatabase, columns: Record<string, string> = {}) {
  const client = { client_id: uniqueName('app'), client_secret: uniqueName('secret') };
  await database.query('INSERT INTO oauth_client_details SET ?', [
    {
      client_id: client.client_id,
      client_secret: hashOf(client.client_secret),
      resource_ids: 'orders',
      scope: 'read,write',
      authorized_grant_types: 'authorization_code,password,client_credentials,refresh_token',
      web_server_redirect_uri: REDIRECT_URI,
      authorities: 'ROLE_SERVICE',
      autoapprove: 'true',
      ...columns,
    },
  ]);
  return client;
}
