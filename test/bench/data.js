import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import mysql from 'mysql2/promise';
import spring from '../../dist/libs/formats/spring/index.js';
import { basic } from './connection.js';
import { SECRET } from './programs.js';
import { CALLBACK, PASSWORD, USER_NAMES } from './users.js';

const REFERENCE_DDL = readFileSync(join(import.meta.dirname, '../fixtures/reference-tables.sql'), 'utf8');
const DAY_MS = 86_400_000;

export const tokenValue = (index) => hash('sha1', `token ${index}`, 'base64url');

export async function createDatabase(name, fill) {
  const connection = await mysql.createConnection({
    uri: process.env.BENCH_MYSQL_URL,
    multipleStatements: true,
  });
  await connection.query(
    `DROP DATABASE IF EXISTS ${name}; CREATE DATABASE ${name} CHARACTER SET utf8mb4; USE ${name}`,
  );
  await fill?.(connection);
  await connection.end();
  return `${process.env.BENCH_MYSQL_URL}/${name}`;
}

const codec = new spring.AuthenticationCodec('5.7');

/** What Spring stores for one user's password grant. */
export function loginOf(index, hasExpired = () => false) {
  const scope = ['read', 'write'];
  const user = { name: `user-${index}`, authorities: ['ROLE_USER'] };
  const parameters = new Map(Object.entries({ grant_type: 'password', username: user.name }));
  const request = {
    clientId: 'app',
    scope,
    resourceIds: ['api'],
    authorities: ['ROLE_CLIENT'],
    parameters,
    redirectUri: null,
    responseTypes: [],
    refreshed: false,
    extensions: new Map(),
  };
  const refreshToken = { value: tokenValue(`refresh ${index}`), expiresAt: Date.now() + 30 * DAY_MS };
  const token = {
    value: tokenValue(index),
    tokenType: 'bearer',
    expiresAt: Date.now() + (hasExpired(index) ? -DAY_MS : DAY_MS),
    scope,
    refreshToken,
    information: spring.NO_INFORMATION,
  };
  const key = spring.authenticationKey(user.name, 'app', scope);
  return { token, key, user, authentication: codec.encode({ request, user, notes: {} }) };
}

/** The reference DDL, with one password-grant token for each of `count` users, in the columns that Spring fills. */
export function createSpringDatabase(name, count, hasExpired) {
  const rowOf = (index) => {
    const { token, key, user, authentication } = loginOf(index, hasExpired);
    return [
      spring.tokenKey(token.value),
      spring.encodeAccessToken(token),
      key,
      user.name,
      'app',
      authentication,
      spring.tokenKey(token.refreshToken.value),
    ];
  };
  return createDatabase(name, async (connection) => {
    await connection.query(REFERENCE_DDL);
    for (let start = 0; start < count; start += 1000) {
      const values = Array.from({ length: 1000 }, (_, offset) => rowOf(start + offset)).flat();
      await connection.execute(
        `INSERT INTO oauth_access_token VALUES ${Array(1000).fill('(?, ?, ?, ?, ?, ?, ?)').join()}`,
        values,
      );
    }
  });
}

/** The nine keys of each login, as Spring sets them. */
export async function fillRedis(count) {
  const redis = new Redis(process.env.BENCH_REDIS_URL, { protocol: 2 });
  for (let start = 0; start < count; start += 1000) {
    const steps = redis.pipeline();
    for (let index = start; index < start + 1000; index++) {
      const { token, key, user, authentication } = loginOf(index);
      const [bytes, refresh] = [spring.encodeAccessToken(token), token.refreshToken];
      const set = (name, value, { expiresAt }) => steps.set(name, value, 'PXAT', expiresAt);
      set(`access:${token.value}`, bytes, token);
      set(`auth:${token.value}`, authentication, token);
      set(`auth_to_access:${key}`, bytes, token);
      set(`refresh:${refresh.value}`, spring.encodeRefreshToken(refresh), refresh);
      set(`refresh_auth:${refresh.value}`, authentication, refresh);
      set(`refresh_to_access:${refresh.value}`, token.value, refresh);
      set(`access_to_refresh:${token.value}`, refresh.value, refresh);
      steps.sadd('client_id_to_access:app', bytes).sadd(`uname_to_access:app:${user.name}`, bytes);
    }
    await steps.exec();
  }
  redis.disconnect();
}

export async function getToken(url, client) {
  const response = await fetch(url, {
    method: 'POST',
    headers: { authorization: basic(client) },
    body: new URLSearchParams({ grant_type: 'client_credentials' }),
  });
  return (await response.json()).access_token;
}

export async function adminOf({ url }) {
  const authorization = `Bearer ${await getToken(`${url}/oauth/token`, 'perennial-admin')}`;
  return async (method, path, body) => {
    const response = await fetch(`${url}/admin${path}`, {
      method,
      headers: { authorization },
      body: JSON.stringify(body),
    });
    if (!response.ok) throw new Error(`${method} ${path} answered ${await response.text()}`);
    return response.json();
  };
}

/** Clients and users, through the admin API, so their secrets are bcrypt of cost 10. `app` shares one token; `fresh` gets a new one each time. */
export async function registerClients(server) {
  const admin = await adminOf(server);
  const client = {
    client_secret: SECRET,
    scope: ['read', 'write'],
    authorized_grant_types: ['client_credentials'],
    resource_ids: ['api'],
    authorities: ['ROLE_CLIENT'],
  };
  await admin('POST', '/clients', { ...client, client_id: 'app' });
  await admin('POST', '/clients', { ...client, client_id: 'fresh', token_per_login: true });
  await admin('POST', '/clients', {
    ...client,
    client_id: 'signed',
    token_per_login: true,
    access_token_format: 'jwt',
  });
  const app = { ...client, web_server_redirect_uri: [CALLBACK] };
  await admin('POST', '/clients', {
    ...app,
    client_id: 'web',
    scope: ['openid'],
    authorized_grant_types: ['authorization_code'],
  });
  const grants = ['authorization_code', 'password', 'refresh_token'];
  await admin('POST', '/clients', {
    ...app,
    client_id: 'rotating',
    authorized_grant_types: grants,
    rotate_refresh_tokens: true,
  });
  await Promise.all(
    USER_NAMES.map((username) =>
      admin('POST', '/users', { username, password: PASSWORD, authorities: ['ROLE_USER'] }),
    ),
  );
}

export async function timeAdmin(admin, method, path, label = path) {
  const start = performance.now();
  const answer = await admin(method, path);
  console.log(`${method} /admin${label}: ${(performance.now() - start).toFixed(0)} ms`);
  return answer;
}
