import * as second from '@modelcontextprotocol/client';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { startResourceApp } from '../libraries/resource-app';
import { afterFile } from '../support/clean-up';
import { travel } from '../support/helpers';
import { bearer, send } from '../support/http';
import type { TestServer } from '../support/server';
import { answerIn, Visitor } from '../support/visitor';
import { documentHost, passAsPublic } from './document-host';
import { AGENT, CALLBACK } from './open-server';
import { guardOf, OTHER, startToolsApi } from './tools-api';

let server: TestServer;
let [api, otherApi] = ['', ''];

beforeAll(async () => {
  ({ server, api } = await startToolsApi());
  otherApi = await startResourceApp('Fastify', guardOf(server, OTHER));
});

/** All that an application gives the SDK: somewhere to keep things, and a browser. */
function providerWith(visitor: Visitor, clientMetadataUrl?: string, clientMetadata = AGENT) {
  const kept: any = { consents: 0 };
  const provider = {
    redirectUrl: CALLBACK,
    clientMetadata,
    clientMetadataUrl,
    clientInformation: () => kept.client,
    saveClientInformation: (client) => void (kept.client = client),
    tokens: () => kept.tokens,
    saveTokens: (tokens) => void (kept.tokens = tokens),
    codeVerifier: () => kept.verifier,
    saveCodeVerifier: (verifier) => void (kept.verifier = verifier),
    discoveryState: () => kept.discovery,
    saveDiscoveryState: (state) => void (kept.discovery = state),
    async redirectToAuthorization(url: URL) {
      kept.consents++;
      kept.answer = answerIn(
        await visitor.submit(await visitor.request(url.href), { decision: 'allow_all' }),
      );
    },
  };
  return { provider, kept };
}

describe.each<any>([
  ['1', { Client, StreamableHTTPClientTransport }, ({ code }) => code],
  ['2', second, (answer) => new URLSearchParams(answer)],
])("version %s of the MCP SDK's client", (version, sdk, callbackOf) => {
  it.each(['RFC 7591', 'a metadata document'])(
    'registers by %s, calls the API and refreshes',
    async (way) => {
      const host = way === 'RFC 7591' ? undefined : await documentHost();
      const document = host && `${host.origin}/agent.json`;
      host?.routes.set(document, { ...AGENT, client_id: document });
      if (host) passAsPublic(host);
      const user = await server.addUser();
      const { provider, kept } = providerWith(await new Visitor(server.url).signIn(user), document);
      const newTransport = () =>
        new sdk.StreamableHTTPClientTransport(new URL(api), { authProvider: provider });
      const newClient = () => new sdk.Client({ name: 'agent', version: '1' });

      const first = newTransport();
      await expect(newClient().connect(first)).rejects.toThrow(/Unauthorized/);
      await first.finishAuth(callbackOf(kept.answer));
      const client = newClient();
      afterFile(() => client.close());
      await client.connect(newTransport());
      const whoami = async () => (await client.callTool({ name: 'whoami' })).content[0].text;
      expect([await whoami(), kept.client.client_id]).toEqual([
        user.username,
        document ?? expect.stringMatching(/^\w{32}$/),
      ]);

      const { access_token } = kept.tokens;
      expect((await send(`${otherApi}/api/me`, { headers: bearer(access_token) })).status).toBe(401);
      travel(3601);
      expect([await whoami(), kept.tokens.access_token === access_token, kept.consents]).toEqual([
        user.username,
        false,
        1,
      ]);
    },
  );

  it('steps up from read to all that a route needs, with one more consent', async () => {
    // Given a refresh token, version 1 refreshes in place of asking, and gains nothing.
    const metadata = version === '1' ? { ...AGENT, grant_types: ['authorization_code'] } : AGENT;
    const visitor = await new Visitor(server.url).signIn(await server.addUser());
    const { provider, kept } = providerWith(visitor, undefined, metadata);
    const connect = async (url: string) => {
      const newTransport = () =>
        new sdk.StreamableHTTPClientTransport(new URL(url), { authProvider: provider });
      const [first, client] = [newTransport(), new sdk.Client({ name: 'agent', version: '1' })];
      await expect(new sdk.Client({ name: 'agent', version: '1' }).connect(first)).rejects.toThrow(
        /Unauthorized/,
      );
      await first.finishAuth(callbackOf(kept.answer));
      await client.connect(newTransport());
      await client.close();
      return kept.tokens.scope;
    };
    expect([await connect(api), await connect(`${api}/editing`), kept.client.scope, kept.consents]).toEqual([
      'read',
      'read write',
      'read',
      2,
    ]);
  });
});

it('names in one challenge all the scopes that a route needs', async () => {
  const challenge = async (path: string, scope?: string) => {
    const client = await server.addClient({
      scope: ['read', 'write', 'trust', 'other'],
      resource_ids: [api, OTHER],
    });
    const token = scope && (await server.login(client, await server.addUser(), scope)).body.access_token;
    const { status, headers } = await send(path, {
      method: path.startsWith(api) ? 'POST' : 'GET',
      headers: token ? bearer(token) : {},
    });
    return [status, /scope="([^"]*)"/.exec(headers.get('www-authenticate'))?.[1]];
  };
  expect([
    await challenge(`${api}/editing`, 'other'),
    await challenge(`${api}/editing`, 'read'),
    await challenge(`${api}/editing`, 'write'),
    await challenge(`${otherApi}/m/client`, 'other'),
    await challenge(`${otherApi}/api/write`),
    await challenge(`${otherApi}/api/me`),
  ]).toEqual([
    [403, 'read write'],
    [403, 'read write'],
    [403, 'read write'],
    [403, 'trust write'],
    [401, 'read write'],
    [401, undefined],
  ]);
});

it("lets a page read only its own client's answers, and that a client is unknown", async () => {
  const page = 'https://agent.example';
  const { body: agent } = await server.register({ redirect_uris: [`${page}/cb`] });
  const web = await server.addClient({ web_server_redirect_uri: [`${page}/cb`] });
  const allowed = async (client, origin = page) =>
    (await server.token(client, {}, { origin })).headers.get('access-control-allow-origin');
  expect([
    await allowed(agent),
    await allowed({ client_id: 'purged' }),
    await allowed(agent, 'https://elsewhere.example'),
    await allowed(web),
    await allowed({ ...web, client_secret: 'wrong' }),
  ]).toEqual([page, page, null, null, null]);
  const { status, headers } = await send(`${otherApi}/.well-known/oauth-protected-resource`, {
    method: 'OPTIONS',
  });
  expect([status, headers.get('access-control-allow-headers')]).toEqual([204, '*']);
});

it('publishes its metadata on Fastify too, names it in each challenge, and takes no token without an audience', async () => {
  const { status, headers } = await send(`${otherApi}/api/me`, {
    headers: bearer((await server.token(await server.addClient())).body.access_token),
  });
  expect([status, headers.get('www-authenticate')]).toEqual([
    401,
    expect.stringContaining(`, resource_metadata="${OTHER}/.well-known/oauth-protected-resource"`),
  ]);
  expect((await send(`${otherApi}/.well-known/oauth-protected-resource`)).body).toEqual({
    resource: OTHER,
    authorization_servers: [server.url],
    scopes_supported: ['read'],
    bearer_methods_supported: ['header'],
  });
  await expect(startResourceApp('Express', guardOf(server, 'orders'))).rejects.toThrow("the API's URL");
});
