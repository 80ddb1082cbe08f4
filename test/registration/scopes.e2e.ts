import { userInfo } from '../openid/provider';
import { DEVICE_GRANT } from '../support/api';
import { send } from '../support/http';
import type { TestServer } from '../support/server';
import { AGENT, newVisitor, startOpen, tokensFor } from './open-server';

let server: TestServer;
beforeAll(async () => {
  server = await startOpen({ PERENNIAL_REGISTRATION_SCOPES: 'read,write' });
});

const register = async (fields = {}, at = server) => (await at.register({ ...AGENT, ...fields })).body;
const scopeGiven = async (client, scope?: string, at = server) =>
  (await tokensFor(at, client, { scope })).scope;

it('gives an agent that asks for all of scopes_supported the configured ones', async () => {
  const { scopes_supported } = (await send(`${server.url}/.well-known/oauth-authorization-server`)).body;
  const scope = scopes_supported.join(' ');
  const client = await register({ scope });
  const tokens = await tokensFor(server, client, { scope });
  expect([scopes_supported.length > 2, client.scope, tokens.scope, tokens.id_token]).toEqual([
    true,
    'read write',
    'read write',
    undefined,
  ]);
});

it.each([
  ['offline_access', 'read write'],
  ['openid email profile', 'read write'],
  ['vendor:tools', 'read write'],
  ['perennial:admin', 'read write'],
  ['vendor:tools read offline_access', 'read'],
])('answers "%s" with "%s", wherever it is sent', async (scope, expected) => {
  const client = await register({ scope, grant_types: [...AGENT.grant_types, DEVICE_GRANT] });
  const tokens = await tokensFor(server, client, { scope }, { scope });
  const refreshed = await server.refresh(client, tokens.refresh_token, scope);
  const { user_code, device_code } = (await server.beginDevice(client, { scope })).body;
  await (await newVisitor(server)).connect(user_code);
  const polled = await server.poll(client, device_code, { scope });
  expect([client.scope, tokens.scope, refreshed.body.scope, polled.body.scope]).toEqual(
    Array(4).fill(expected),
  );
});

it('takes the scope of a registration as an array too', async () => {
  expect((await register({ scope: ['read', 'other'] })).scope).toBe('read');
});

it('counts a configured offline_access alone as nothing, and signs in a client that steps up to openid', async () => {
  const other = await startOpen(
    { PERENNIAL_REGISTRATION_SCOPES: 'read,offline_access,openid' },
    server.database,
  );
  const client = await register({ scope: 'read' }, other);
  for (const [scope, expected] of [
    ['offline_access', 'offline_access openid read'],
    ['openid email', 'openid'],
  ]) {
    const tokens = await tokensFor(other, client, { scope });
    const { auth_time } = JSON.parse(Buffer.from(tokens.id_token.split('.')[1], 'base64url').toString());
    expect([tokens.scope.split(' ').sort().join(' '), auth_time]).toEqual([expected, expect.any(Number)]);
  }
});

describe('a client that has registered with read', () => {
  it('steps up with its user, and never by a refresh', async () => {
    const client = await register({ scope: 'read' });
    const { scope, refresh_token } = await tokensFor(server, client);
    const widened = await server.refresh(client, refresh_token, 'read write');
    const ignored = await server.refresh(client, refresh_token, 'vendor:tools');
    expect([scope, widened.body.error, ignored.body.scope]).toEqual(['read', 'invalid_scope', 'read']);
    const more = await tokensFor(server, client, { scope: 'read write' });
    expect([more.scope, (await server.refresh(client, more.refresh_token)).body.scope]).toEqual([
      'read write',
      'read write',
    ]);
  });

  it.each(['PATCH', 'PUT'])(
    'stays within what an admin has given it by %s, until they let it go',
    async (method) => {
      const client = await register();
      const path = `/clients/${client.client_id}`;
      const { refresh_token } = await tokensFor(server, client);
      const asRead = (await server.admin('GET', path)).body;
      expect((await server.admin(method, path, asRead)).body.fixed_scope).toBe(false);
      await server.admin(method, path, { ...asRead, scope: ['read'] });
      expect([
        (await server.refresh(client, refresh_token)).body.scope,
        await scopeGiven(client, 'read write'),
        await scopeGiven(client, 'write'),
      ]).toEqual(['read', 'read', 'read']);
      await server.admin('PATCH', path, { fixed_scope: false });
      expect(await scopeGiven(client, 'read write')).toBe('read write');
    },
  );

  it('stays within what an admin of storage format 2 has given it', async () => {
    const settings = { PERENNIAL_REGISTRATION_SCOPES: 'read,write' };
    const before = await startOpen(settings);
    const [edited, untouched] = [await register({}, before), await register({ scope: 'read' }, before)];
    const path = `/clients/${edited.client_id}`;
    await startOpen(settings, before.database);
    await before.database.query("UPDATE oauth_client_details SET scope = 'read' WHERE client_id = ?", [
      edited.client_id,
    ]);
    await before.database.query(
      "INSERT INTO perennial_audit (recorded_at, actor, action, target, changes) VALUES (1, 'admin', 'client.update', ?, ?)",
      [edited.client_id, JSON.stringify({ scope: { from: ['read', 'write'], to: ['read'] } })],
    );
    const after = await startOpen(settings, before.database);
    expect([await scopeGiven(edited, 'write', after), await scopeGiven(untouched, 'write', after)]).toEqual([
      'read',
      'write',
    ]);
    await after.admin('PATCH', path, { fixed_scope: false });
    const later = await startOpen(settings, before.database);
    expect(await scopeGiven(edited, 'write', later)).toBe('write');
  });
});

it('holds an imported client to its scope, unless the file says that it may step up', async () => {
  const { fixed_scope, ...ofFormat2 } = (
    await server.admin('GET', `/clients/${(await register({ scope: 'read' })).client_id}`)
  ).body;
  const clients = [
    { ...ofFormat2, client_id: 'earlier' },
    { ...ofFormat2, client_id: 'later', fixed_scope },
  ];
  expect((await server.admin('POST', '/clients/import', { clients })).status).toBe(200);
  expect([await scopeGiven(clients[0], 'read write'), await scopeGiven(clients[1], 'read write')]).toEqual([
    'read',
    'read write',
  ]);
});

it('gives a claim to a client that steps up to its scope', async () => {
  const other = await startOpen({ PERENNIAL_REGISTRATION_SCOPES: 'openid,profile' }, server.database);
  const claims = JSON.stringify({ userinfo: { preferred_username: null } });
  const { access_token } = await tokensFor(other, await register({ scope: 'openid' }, other), { claims });
  expect(Object.keys((await userInfo(other, access_token)).body)).toEqual(['sub', 'preferred_username']);
});

it("still refuses an admin's client a scope that it lacks", async () => {
  const { body } = await server.token(await server.addClient({ scope: ['read'] }), { scope: 'read write' });
  expect(body.error).toBe('invalid_scope');
});
