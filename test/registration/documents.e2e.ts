import { Agent } from 'node:https';
import { fetchDocument } from '@perennial/platform/documents';
import { uniqueName } from '../support/api';
import { newKey } from '../support/client-keys';
import { inParallel, travel } from '../support/helpers';
import type { TestServer } from '../support/server';
import { pkce, Visitor } from '../support/visitor';
import { documentHost, passAsPublic } from './document-host';
import { AGENT, API, newVisitor, startOpen, tokensFor } from './open-server';

let server: TestServer;
let host: Awaited<ReturnType<typeof documentHost>>;
beforeAll(async () => {
  [server, host] = [await startOpen(), await documentHost()];
});

function publish(fields = {}, client_id = `${host.origin}/${uniqueName('client')}.json`) {
  host.routes.set(client_id, typeof fields === 'function' ? fields : { ...AGENT, client_id, ...fields });
  return { client_id };
}
const fetchesOf = ({ client_id }) => host.requests.filter((url) => url === client_id).length;
const visit = ({ client_id }) => new Visitor(server.url).authorize(client_id, pkce().challenge);
const refusalOf = async (client) => (await visit(client)).$('#error-description').text();

describe('the guard on addresses', () => {
  it('does not connect to loopback, by address or by name', async () => {
    const before = host.connections;
    for (const name of ['127.0.0.1', 'localhost'])
      expect(await refusalOf(publish({}, `${host.origin.replace('127.0.0.1', name)}/client.json`))).toMatch(
        /permitted address/,
      );
    const key = newKey();
    const { body: keyed } = await server.register({
      ...AGENT,
      token_endpoint_auth_method: 'private_key_jwt',
      jwks_uri: publish(key.jwks).client_id,
    });
    expect((await tokensFor(server, keyed, {}, await key.assert(keyed.client_id, server.url))).error).toBe(
      'invalid_client',
    );
    expect(host.connections).toBe(before);
  });

  it.each([
    ...[
      '10.0.0.1',
      '172.16.0.1',
      '192.168.1.1',
      '100.64.0.1',
      '169.254.1.1',
      '0.0.0.0',
      '127.1.2.3',
      '2130706433',
    ],
    ...['[::]', '[::1]', '[fe80::1]', '[fd00::1]', '[::ffff:10.0.0.1]', '[64:ff9b::a00:1]', '[2002:a00:1::]'],
  ])('refuses %s', async (address) => {
    // Even if the check failed, nothing could connect.
    const connect = jest.spyOn(Agent.prototype as any, 'createConnection').mockImplementation(() => {
      throw new Error('No connection in this test');
    });
    await expect(
      fetchDocument(`https://${address}/client.json`, { isStrangers: true, maxBytes: 100 }),
    ).rejects.toMatchObject({ reason: expect.stringContaining('is not allowed') });
    expect(connect).not.toHaveBeenCalled();
  });
});

describe('a client whose id is the URL of its document', () => {
  beforeEach(() => passAsPublic(host));

  it('gets tokens, is shown with its host, and is fetched once', async () => {
    const client = publish();
    await inParallel(5, () => visit(client));
    const page = await (await newVisitor(server)).authorize(client.client_id, pkce().challenge);
    expect(page.$('h1').text()).toContain(`“Agent” (unverified, ${new URL(host.origin).host})`);
    const { refresh_token } = await tokensFor(server, client);
    expect([(await server.refresh(client, refresh_token)).status, fetchesOf(client)]).toEqual([200, 1]);
  });

  it('follows its document, outlasts an outage for a day, and ends with it', async () => {
    const client = publish();
    let { refresh_token } = await tokensFor(server, client);
    const statusAt = async (seconds: number, route) => {
      travel(seconds);
      host.routes.set(client.client_id, route);
      const { status, body } = await server.refresh(client, refresh_token);
      refresh_token = body.refresh_token ?? refresh_token;
      return status;
    };
    const down = (response) => response.writeHead(503).end();
    const moved = { ...AGENT, ...client, redirect_uris: ['https://app.example/moved'] };
    expect([
      await statusAt(400, down),
      await statusAt(500, undefined),
      await statusAt(90_000, down),
      await statusAt(90_100, moved),
    ]).toEqual([200, 401, 401, 200]);
    const { body } = await server.admin('GET', `/clients/${encodeURIComponent(client.client_id)}`);
    expect(body.web_server_redirect_uri).toEqual(moved.redirect_uris);
  });

  it('gains no scope by its document once an admin has fixed that', async () => {
    const client = publish({ scope: 'read' });
    await tokensFor(server, client);
    await server.admin('PATCH', `/clients/${encodeURIComponent(client.client_id)}`, { fixed_scope: true });
    host.routes.set(client.client_id, { ...AGENT, ...client, scope: 'read write' });
    travel(400);
    expect((await tokensFor(server, client, { scope: 'read write' })).scope).toBe('read');
    await server.admin('PATCH', `/clients/${encodeURIComponent(client.client_id)}`, { scope: ['write'] });
    travel(800);
    expect((await tokensFor(server, client, { scope: 'read write' })).scope).toBe('write');
  });

  it('keeps the limits on its users through a fetch and a purge', async () => {
    const client = publish();
    await visit(client);
    const [path, limits] = [
      `/clients/${encodeURIComponent(client.client_id)}`,
      { allowed_authorities: ['DEV'], require_second_factor: true },
    ];
    await server.admin('PATCH', path, limits);
    host.routes.set(client.client_id, {
      ...AGENT,
      ...client,
      allowed_authorities: [],
      require_second_factor: false,
    });
    travel(400);
    await visit(client);
    expect([fetchesOf(client), (await server.admin('GET', path)).body]).toMatchObject([2, limits]);
    const unpurged = `client_id = '${client.client_id}' AND expires_at IS NULL`;
    expect(await server.database.count('perennial_registrations', unpurged)).toBe(1);
  });

  it('gains no resource at a refresh, and takes no edit that its document would undo', async () => {
    const narrow = await startOpen({ PERENNIAL_REGISTRATION_RESOURCES: API }, server.database);
    const client = publish();
    const { refresh_token } = await tokensFor(narrow, client);
    travel(400);
    const { access_token } = (await server.refresh(client, refresh_token)).body;
    const { body } = await server.admin('PATCH', `/clients/${encodeURIComponent(client.client_id)}`, {
      scope: ['read'],
    });
    expect([(await server.check(access_token)).body.aud, body.detail]).toEqual([
      [API],
      expect.stringContaining('metadata document'),
    ]);
  });

  it('authenticates with the keys that it publishes', async () => {
    const key = newKey();
    const client = publish({
      token_endpoint_auth_method: 'private_key_jwt',
      jwks_uri: publish(key.jwks).client_id,
    });
    const tokens = await tokensFor(server, client, {}, await key.assert(client.client_id, server.url));
    expect([await server.isLive(tokens.access_token), (await tokensFor(server, client)).error]).toEqual([
      true,
      'invalid_client',
    ]);
  });

  it.each<any>([
    ['names another id', { client_id: 'https://other.example/client.json' }, /client_id must be the URL/],
    ['has a secret', { client_secret: 'secret' }, /cannot go with a secret/],
    ['wants a secret', { token_endpoint_auth_method: 'client_secret_post' }, /cannot go with a secret/],
    ['has no redirect URI', { redirect_uris: [] }, /redirect_uris must be/],
    ['is too large', { padding: 'x'.repeat(17_000) }, /is over 16384 bytes/],
    ['is not JSON', (response) => response.end('<html>'), /is not JSON/],
    ['redirects', (response) => response.writeHead(302, { location: '/target' }).end(), /status 302/],
    ['never ends', (response) => response.write('{'), /not in time/],
  ])('is refused if that %s', async (_, fields, refusal) => {
    const client = publish(fields);
    expect([await refusalOf(client), await refusalOf(client), fetchesOf(client)]).toEqual([
      expect.stringMatching(refusal),
      expect.stringMatching(refusal),
      1,
    ]);
    expect(host.requests).not.toContain(`${host.origin}/target`);
  });

  it.each(['/', '/a/../client.json', '/client.json#x'])('is not fetched from the path %s', async (path) => {
    const before = host.connections;
    expect([(await visit({ client_id: host.origin + path })).status, host.connections]).toEqual([
      401,
      before,
    ]);
  });

  it("neither replaces an admin's client nor returns once it is archived", async () => {
    const [own, archived] = [publish(), publish()];
    await server.addClient(own);
    await visit(archived);
    await server.admin('DELETE', `/clients/${encodeURIComponent(archived.client_id)}`);
    travel(400);
    expect([
      (await visit(own)).status,
      fetchesOf(own),
      (await visit(archived)).status,
      fetchesOf(archived),
    ]).toEqual([302, 0, 401, 1]);
  });

  it('counts each new document against the rate of its address', async () => {
    const limited = await startOpen({ PERENNIAL_REGISTRATION_RATE: '2' });
    const [statuses, last] = [[], publish()];
    for (const { client_id } of [publish(), publish({ client_id: 'wrong' }), last])
      statuses.push((await new Visitor(limited.url).authorize(client_id)).status);
    expect([statuses, fetchesOf(last)]).toEqual([[302, 401, 429], 0]);
  });
});
