import { documentHost, passAsPublic } from '../registration/document-host';
import { AGENT, startOpen, tokensFor } from '../registration/open-server';
import { isMysql } from '../support/database';
import { eventually, travel } from '../support/helpers';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { pkce, Visitor } from '../support/visitor';

const actionsOf = async (server: TestServer, query: string) =>
  (await server.listAll(`/audit?${query}`, 2)).map(({ action }) => action).reverse();

describe('the history of a user or a client', () => {
  let server: TestServer;
  beforeAll(async () => {
    server = await start();
    // A client and a user of one name, and others whose names begin so.
    const [kim, shop] = [
      await server.addUser({ username: 'kim' }),
      await server.addClient({ client_id: 'shop' }),
    ];
    await server.addClient({ client_id: 'kim' });
    await server.addUser({ username: 'kimberly' });
    await server.addUser({ username: 'shop' });
    await server.admin('PATCH', '/users/kim', { attributes: { email: 'kim@example.test' } });
    await server.admin('POST', '/approvals', { user_name: 'kim', client_id: 'shop', scope: 'read' });
    await server.admin('POST', '/approvals', {
      user_name: 'kim [#3fa9c1d07b2e]',
      client_id: 'kim',
      scope: 'read',
    });
    await server.login(shop, kim);
    await server.admin('DELETE', `/tokens/${(await server.listAll('/tokens?user_name=kim'))[0].id}`);
    await server.admin('DELETE', '/approvals?user_name=kim&client_id=shop');
    await server.admin('DELETE', '/tokens?client_id=kim');
    await server.admin('DELETE', '/tokens?user_name=kim');
  });

  it.each([
    ['as this release writes it', '1 = 0'],
    ['with some entries of an earlier release', 'id % 2 = 0'],
    ['with all of them so', '1 = 1'],
  ])('holds what was done to them, %s', async (_, earlier) => {
    await server.database.query(
      `UPDATE perennial_audit SET user_name = NULL, client_id = NULL WHERE ${earlier}`,
    );
    const ofBoth = ['approval.create', 'token.delete', 'approval.delete'];
    expect({
      user: await actionsOf(server, 'user_name=kim'),
      client: await actionsOf(server, 'client_id=shop'),
      both: await actionsOf(server, 'user_name=kim&client_id=shop'),
      action: await actionsOf(server, 'client_id=kim&action=tokens.revoke&since=2020-01-01T00:00:00Z'),
      late: await actionsOf(server, 'user_name=kim&since=2099-01-01T00:00:00Z'),
      otherCase: await actionsOf(server, 'user_name=KIM'),
      actor: await actionsOf(server, 'client_id=perennial-admin'),
    }).toEqual({
      user: ['user.create', 'user.update', 'approval.create', ...ofBoth, 'tokens.revoke'],
      client: ['client.create', ...ofBoth],
      both: ofBoth,
      action: ['tokens.revoke'],
      late: [],
      otherCase: [],
      actor: ['client.create'],
    });
  });

  it('names the attributes that have changed, without their values', async () => {
    const [{ changes }] = await server.listAll('/audit?action=user.update');
    expect(changes).toEqual({ attributes: { redacted: true, names: ['email'] } });
  });

  it('keeps the name of a client that is deleted', async () => {
    const { client_id } = await server.addClient({ additional_information: { client_name: 'The Shop' } });
    await server.admin('DELETE', `/clients/${client_id}?permanent=true`);
    expect((await server.listAll(`/audit?client_id=${client_id}`))[0].changes.client_name).toEqual({
      from: 'The Shop',
    });
  });

  it('has only actions that the list of actions has', async () => {
    const { items } = (await server.admin('GET', '/audit/actions')).body;
    expect(items).toEqual(expect.arrayContaining(await actionsOf(server, '')));
  });
});

describe('self-registrations', () => {
  it('are in the audit, without their secret', async () => {
    const server = await startOpen();
    const { body } = await server.register({ ...AGENT, token_endpoint_auth_method: 'client_secret_basic' });
    const entries = await server.listAll(`/audit?client_id=${body.client_id}`);
    expect(entries).toMatchObject([
      {
        action: 'client.register',
        actor: '(self-registration)',
        changes: {
          client_name: { to: 'Agent' },
          address: { to: '127.0.0.1' },
          web_server_redirect_uri: { to: AGENT.redirect_uris },
        },
      },
    ]);
    expect(JSON.stringify(entries)).not.toContain(body.client_secret);
  });

  it('by a metadata document count once, however often it is read', async () => {
    const [server, host] = [await startOpen(), await documentHost()];
    passAsPublic(host);
    const id = `${host.origin}/agent.json`;
    host.routes.set(id, { ...AGENT, client_id: id });
    for (const seconds of [0, 600]) {
      travel(seconds);
      await new Visitor(server.url).authorize(id, pkce().challenge);
    }
    expect([host.requests, await actionsOf(server, `client_id=${id}`)]).toEqual([
      [id, id],
      ['client.register'],
    ]);
  });

  it('leave no entry behind unless a user or an admin has touched them', async () => {
    const server = await startOpen({ PERENNIAL_REGISTRATION_MAX_CLIENTS: '3' });
    const register = async () => (await server.register(AGENT)).body;
    const [used, edited] = [await register(), await register()];
    await tokensFor(server, used);
    await server.admin('PATCH', `/clients/${edited.client_id}`, { access_token_validity: 60 });
    const count = async () => (await server.listAll('/audit?action=client.register')).length;
    // Each takes the place of an earlier one.
    for (let hours = 2; hours <= 12; hours += 2) {
      travel(hours * 3600);
      expect((await register()).client_id).toBeDefined();
    }
    expect(await count()).toBe(4);

    const purging = await startOpen({ PERENNIAL_PURGE_INTERVAL_SECONDS: '1' }, server.database);
    travel(130 * 86_400);
    await eventually(async () => expect(await count()).toBe(2));
    await purging.close();
    expect([
      await actionsOf(server, `client_id=${used.client_id}`),
      await actionsOf(server, `client_id=${edited.client_id}`),
    ]).toEqual([
      ['client.register', 'client.purge'],
      ['client.register', 'client.update', 'client.purge'],
    ]);
  });

  it('go on where the audit may only be added to', async () => {
    const server = await startOpen({ PERENNIAL_REGISTRATION_MAX_CLIENTS: '1' });
    const refusal = isMysql ? "SIGNAL SQLSTATE '45000'" : "BEGIN SELECT RAISE(ABORT, 'no'); END";
    for (const verb of ['UPDATE', 'DELETE'])
      await server.database.script(
        `CREATE TRIGGER no_${verb} BEFORE ${verb} ON perennial_audit FOR EACH ROW ${refusal}`,
      );
    await server.register(AGENT);
    travel(7200);
    expect([
      (await server.register(AGENT)).status,
      (await server.admin('DELETE', '/tokens?user_name=kim')).status,
      await actionsOf(server, 'action=client.register'),
    ]).toEqual([201, 200, ['client.register', 'client.register']]);
  });
});
