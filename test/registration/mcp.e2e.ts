import * as second from '@modelcontextprotocol/client';
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StreamableHTTPClientTransport } from '@modelcontextprotocol/sdk/client/streamableHttp.js';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { Controller, Module, Post, Req, Res } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { CurrentPrincipal, RequireScopes, ResourceServerModule } from 'perennial-oauth/resource-server';
import { startResourceApp } from '../libraries/resource-app';
import { ADMIN } from '../support/api';
import { afterFile } from '../support/clean-up';
import { travel } from '../support/helpers';
import { bearer, send } from '../support/http';
import { freePort } from '../support/process';
import type { TestServer } from '../support/server';
import { answerIn, Visitor } from '../support/visitor';
import { documentHost, passAsPublic } from './document-host';
import { AGENT, CALLBACK, startOpen } from './open-server';

@Controller('mcp')
@RequireScopes('read')
class ToolsController {
  @Post() async handle(@Req() request, @Res() response, @CurrentPrincipal() { name }) {
    const tools = new McpServer({ name: 'tools', version: '1' });
    tools.registerTool('whoami', {}, () => ({ content: [{ type: 'text', text: name }] }));
    const transport = new StreamableHTTPServerTransport({ enableJsonResponse: true });
    await tools.connect(transport);
    await transport.handleRequest(request, response, request.body);
  }
}

@Module({ controllers: [ToolsController] })
class ToolsModule {}

const OTHER = 'https://other.example.com';

let server: TestServer;
let [api, otherApi] = ['', ''];
const guardOf = (resourceId: string) => ({
  resourceId,
  metadata: { issuer: server.url, scopes: ['read'] },
  introspection: {
    url: `${server.url}/oauth/introspect`,
    clientId: ADMIN.client_id,
    clientSecret: ADMIN.client_secret,
  },
});

beforeAll(async () => {
  const port = await freePort();
  api = `http://127.0.0.1:${port}/mcp`;
  server = await startOpen({ PERENNIAL_REGISTRATION_RESOURCES: `${api},${OTHER}` });
  const root = { module: ToolsModule, imports: [ResourceServerModule.forRoot(guardOf(api))] };
  const app = await NestFactory.create(root, new ExpressAdapter(), { logger: false });
  afterFile(() => app.close());
  await app.listen(port, '127.0.0.1');
  otherApi = await startResourceApp('Fastify', guardOf(OTHER));
});

/** All that an application gives the SDK: somewhere to keep things, and a browser. */
function providerWith(visitor: Visitor, clientMetadataUrl?: string) {
  const kept: any = { consents: 0 };
  const provider = {
    redirectUrl: CALLBACK,
    clientMetadata: AGENT,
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
      kept.answer = answerIn(await visitor.submit(await visitor.request(url.href), { 'scope.read': 'true' }));
    },
  };
  return { provider, kept };
}

describe.each<any>([
  ['1', { Client, StreamableHTTPClientTransport }, ({ code }) => code],
  ['2', second, (answer) => new URLSearchParams(answer)],
])("version %s of the MCP SDK's client", (_, sdk, callbackOf) => {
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
  await expect(startResourceApp('Express', guardOf('orders'))).rejects.toThrow("the API's URL");
});
