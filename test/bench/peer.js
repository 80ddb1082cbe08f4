// oidc-provider in its cheapest arrangement: clients with plain secrets, and accounts, are in memory.
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import Provider from 'oidc-provider';
import { mysqlAdapter, redisAdapter } from './peer-adapters.js';

const { DATABASE_URL, CLIENT_SECRET } = process.env;
const API = 'https://api.example.com';

const service = {
  grant_types: ['client_credentials'],
  redirect_uris: [],
  response_types: [],
  scope: 'read write',
};
const app = { redirect_uris: ['https://app.example.com/cb'] };
const clients = [
  { ...service, client_id: 'app' },
  { ...service, client_id: 'signed' },
  { ...app, client_id: 'web' },
  { ...app, client_id: 'rotating', grant_types: ['authorization_code', 'refresh_token'] },
];

const server = createServer().listen(0, '127.0.0.1');
await once(server, 'listening');
const url = `http://127.0.0.1:${server.address().port}`;
const provider = new Provider(url, {
  adapter: DATABASE_URL.startsWith('redis:') ? redisAdapter(DATABASE_URL) : await mysqlAdapter(DATABASE_URL),
  clients: clients.map((client) => ({ ...client, client_secret: CLIENT_SECRET })),
  jwks: { keys: [generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({ format: 'jwk' })] },
  cookies: { keys: [CLIENT_SECRET] },
  scopes: ['openid', 'offline_access', 'read', 'write'],
  ttl: { ClientCredentials: 43_200 },
  findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub }) }),
  issueRefreshToken: (_context, client) => client.grantTypeAllowed('refresh_token'),
  rotateRefreshToken: true,
  expiresWithSession: () => false,
  features: {
    clientCredentials: { enabled: true },
    introspection: { enabled: true, allowedPolicy: () => true },
    devInteractions: { enabled: false },
    resourceIndicators: {
      defaultResource: (_context, { clientId }) => (clientId === 'signed' ? API : undefined),
      getResourceServerInfo: () => ({
        scope: 'read write',
        accessTokenFormat: 'jwt',
        jwt: { sign: { alg: 'RS256' } },
      }),
    },
  },
});

/** Signs a new user in, and consents. It runs before anything is measured. */
async function interact(request, response) {
  const { params, session } = await provider.interactionDetails(request, response);
  const accountId = session?.accountId ?? randomUUID();
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope(params.scope);
  await provider.interactionFinished(request, response, {
    login: { accountId },
    consent: { grantId: await grant.save() },
  });
}

const handle = provider.callback();
server.on('request', (request, response) =>
  (request.url.startsWith('/interaction/') ? interact : handle)(request, response),
);
console.log(`listening on ${url}`);
