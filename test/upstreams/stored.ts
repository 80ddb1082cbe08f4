import { uniqueName } from '../support/api';
import type { TestServer } from '../support/server';

// Providers that are never asked, and the rows that a login at one would leave.

export const CORP = {
  issuer: 'https://sso.example.test',
  client_id: 'perennial',
  client_secret: 'the secret from the provider',
  allowed_domains: ['Example.test'],
};

export async function addIdentity(server: TestServer, username: string, upstreamId: string) {
  const { sub } = (await server.admin('GET', `/users/${username}`)).body;
  await server.database.query(
    `INSERT INTO perennial_identities (id, upstream_id, label, user_name, subject, authorities, created_at)
     VALUES ('${uniqueName('identity')}', '${upstreamId}', '${username}@example.test', '${username}', '${sub}', '[]', 1800000000000)`,
  );
}

/** Turns a user into one whom this provider has made. */
export async function makeDependOn(server: TestServer, username: string, id: string) {
  const standing = JSON.stringify({ id, epoch: Date.now(), signedInAt: Date.now() });
  await server.database.query(
    `UPDATE perennial_users SET password_hash = NULL, upstream = '${standing}' WHERE username = '${username}'`,
  );
  await addIdentity(server, username, id);
}
