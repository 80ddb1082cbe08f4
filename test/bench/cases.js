import { createSpringDatabase, getToken, registerClients, tokenValue } from './data.js';
import { command, startPeer, startPerennial } from './programs.js';
import { userCases } from './users.js';

export const TOKENS = 10_000;

const lookUps = (url, bodies) => ({ url, bodies, expects: '"active":true' });
const grants = (url, client) => ({
  url,
  client,
  bodies: ['grant_type=client_credentials&scope=read'],
  expects: '"access_token"',
});

/** What can be asked of a Perennial whose clients are registered. */
export async function casesOf(
  server,
  tokens = Array.from({ length: TOKENS }, (_, index) => tokenValue(index)),
) {
  const bodies = tokens.map((token) => `token=${token}`);
  return {
    server,
    checkToken: lookUps(`${server.url}/oauth/check_token`, bodies),
    introspection: lookUps(`${server.url}/oauth/introspect`, bodies),
    storedToken: grants(`${server.url}/oauth/token`, 'app'),
    newToken: grants(`${server.url}/oauth/token`, 'fresh'),
    jwt: grants(`${server.url}/oauth/token`, 'signed'),
    ...(await userCases(server.url)),
  };
}

/** On a migrated database of Spring's. */
export async function perennialCases(name, count = TOKENS) {
  const databaseUrl = await createSpringDatabase(name, count);
  await command(databaseUrl, 'migrate');
  const server = await startPerennial(databaseUrl);
  await registerClients(server);
  return { databaseUrl, ...(await casesOf(server)) };
}

export async function peerCases(storeUrl) {
  const server = await startPeer(storeUrl);
  const bodies = [];
  // With this hint it makes its fewest look-ups: two, one for each kind of access token.
  const add = async () =>
    bodies.push(`token=${await getToken(`${server.url}/token`, 'app')}&token_type_hint=access_token`);
  while (bodies.length < TOKENS) await Promise.all(Array.from({ length: 20 }, add));
  return {
    server,
    introspection: lookUps(`${server.url}/token/introspection`, bodies),
    newToken: grants(`${server.url}/token`, 'app'),
    jwt: grants(`${server.url}/token`, 'signed'),
    ...(await userCases(server.url, { authorize: '/auth', token: '/token' })),
  };
}
