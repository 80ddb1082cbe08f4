import { bearer, send } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';

let server: TestServer;
let client;
beforeAll(async () => {
  server = await start();
  client = await server.addClient({ token_per_login: true });
});

describe('users', () => {
  it('are created, read, listed and replaced, never with a password', async () => {
    const shown = {
      username: '张/伟',
      sub: 'employee 7',
      has_password: true,
      link_expires_at: null,
      authorities: ['ROLE_A', 'ROLE_B'],
      enabled: true,
      attributes: {},
      password_change_required: false,
      second_factor: false,
      passkeys: [],
      recovery_codes_left: null,
      built_in: true,
      create_time: expect.any(String),
      login_context: null,
      last_login_at: null,
      upstream: null,
      upstream_login_at: null,
    };
    expect(
      (await server.admin('POST', '/users', { ...shown, authorities: 'ROLE_A,ROLE_B', password: 'pw' })).body,
    ).toEqual(shown);
    const path = `/users/${encodeURIComponent(shown.username)}`;
    expect([(await server.admin('GET', path)).body, await server.listAll('/users?search=伟', 1)]).toEqual([
      shown,
      [shown],
    ]);
    expect((await server.admin('PUT', path, {})).body).toEqual({ ...shown, authorities: [] });
    expect((await server.login(client, { ...shown, password: 'pw' })).status).toBe(200);
    expect((await server.admin('POST', '/users', { ...shown, password: 'pw' })).status).toBe(409);
  });

  it.each([
    { password: '' },
    { password: 'x'.repeat(73) },
    { password: null },
    { username: 'a\nb' },
    { authorities: [''] },
  ])('are refused with %j', async (input) => {
    expect(
      (await server.admin('POST', '/users', { username: 'u', password: 'pw', ...input })).body.errors,
    ).toEqual([expect.objectContaining({ field: Object.keys(input)[0] })]);
  });

  it.each<any>([['PATCH', { enabled: false }], ['PATCH', { password: 'new' }], ['DELETE']])(
    'lose tokens, codes and sessions at %s %j',
    async (...[method, body]) => {
      const user = await server.addUser();
      const visitor = await new Visitor(server.url).signIn(user);
      const [{ code }, { body: tokens }] = [
        await visitor.approve(client.client_id),
        await server.login(client, user),
      ];
      await server.admin(method, `/users/${user.username}`, body);
      await server.admin('PATCH', `/users/${user.username}`, { enabled: true });
      expect([
        await server.isLive(tokens.access_token),
        (await server.refresh(client, tokens.refresh_token)).status,
        (await server.redeem(client, code)).status,
        (await visitor.request('/account')).status,
      ]).toEqual([false, 400, 400, 302]);
      expect(await server.listAll(`/approvals?user_name=${user.username}`)).toHaveLength(
        method === 'DELETE' ? 0 : 2,
      );
    },
  );

  it('get no token from a login that was under way when their password changed', async () => {
    const user = await server.addUser();
    const change = server.admin('PATCH', `/users/${user.username}`, { password: 'new' });
    const logins = await Promise.all([1, 2, 3, 4, 5, 6].map(() => server.login(client, user)));
    await change;
    expect(logins.filter(({ status }) => status >= 500)).toEqual([]);
    expect(await server.listAll(`/tokens?user_name=${user.username}`)).toEqual([]);
  });
});

describe('the audit', () => {
  it('says who changed which fields, and no secret', async () => {
    const admin = await server.addUser({ authorities: ['PERENNIAL_ADMIN'] });
    const tool = await server.addClient({ scope: ['perennial:admin'] });
    const target = await server.addClient({ client_secret: 'first-secret' });
    const change = {
      trusted: true,
      client_secret: 'second-secret',
      additional_information: { api_key: 'third-secret' },
    };
    await send(`${server.url}/admin/clients/${target.client_id}`, {
      method: 'PATCH',
      headers: bearer((await server.login(tool, admin)).body.access_token),
      body: JSON.stringify(change),
    });

    const [updated, created] = await server.listAll(`/audit?target=${target.client_id}`, 1);
    expect(updated).toMatchObject({
      actor: tool.client_id,
      actor_user_name: admin.username,
      action: 'client.update',
    });
    expect(updated.changes).toEqual({
      trusted: { from: false, to: true },
      client_secret: { redacted: true },
      additional_information: { redacted: true },
    });
    expect(created).toMatchObject({
      actor: 'perennial-admin',
      actor_user_name: null,
      action: 'client.create',
    });
    expect(JSON.stringify(await server.database.query('SELECT * FROM perennial_audit'))).not.toMatch(
      /-secret|\$2a\$|correct horse/,
    );

    const found = async (query: string) => (await server.listAll(`/audit?${query}`)).length;
    expect([
      await found(`actor=${tool.client_id}`),
      await found(`action=user.create&target=${admin.username}`),
      await found('since=2099-01-01T00:00:00Z'),
      await found('until=2020-01-01T00:00:00Z'),
    ]).toEqual([1, 1, 0, 0]);
  });

  it('is part of the change: if it cannot be written, nothing changes', async () => {
    const quiet = await start({ database: server.database, settings: { PERENNIAL_LOG_LEVEL: 'silent' } });
    const user = await server.addUser();
    const { access_token } = (await server.login(client, user)).body;
    await server.database.script('ALTER TABLE perennial_audit RENAME TO moved');
    const attempts = [
      await quiet.admin('POST', '/clients', { client_id: 'unaudited' }),
      await quiet.admin('DELETE', `/users/${user.username}`),
    ];
    await server.database.script('ALTER TABLE moved RENAME TO perennial_audit');
    expect([
      ...attempts.map(({ status }) => status),
      (await server.admin('GET', '/clients/unaudited')).status,
      await server.isLive(access_token),
    ]).toEqual([500, 500, 404, true]);
  });
});
