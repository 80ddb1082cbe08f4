import { AuthenticationCodec } from '@perennial/formats/spring';
import { deny } from '../../libs/domain/access/decision';
import { EnabledRule } from '../../libs/domain/access/rules/enabled.rule';
import { DEVICE_GRANT } from '../support/api';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { answerIn, Visitor } from '../support/visitor';

// What the table has no cell for.

const byName = (request) => request.issue({ username: request.parameters.get('name'), authorities: [] });
const new_password = 'a quite new one';

let server: TestServer;
beforeAll(async () => {
  server = await start({ grants: [{ type: 'sms', exchange: byName }] });
});

it('refuses a disabled user whom a custom grant has put together itself', async () => {
  const client = await server.addClient({ authorized_grant_types: ['sms'] });
  const [enabled, disabled] = [await server.addUser(), await server.addUser({ enabled: false })];
  const errorOf = async (name: string) =>
    (await server.token(client, { grant_type: 'sms', name })).body.error_description;
  expect([
    await errorOf(enabled.username),
    await errorOf('a stranger'),
    await errorOf(disabled.username),
  ]).toEqual([undefined, undefined, 'User is disabled']);
});

it('holds a new rule at every way in, and leaves the user their credential pages', async () => {
  const [client, user] = [await server.addClient({ trusted: true }), await server.addUser()];
  const visitor = await new Visitor(server.url).signIn(user);
  const { refresh_token } = (await server.login(client, user)).body;
  const { code } = await visitor.approve(client.client_id);
  const rule = jest
    .spyOn(EnabledRule.prototype, 'refuse')
    .mockImplementation(({ moment }) => (moment === 'session' ? undefined : deny('It is night')));
  const other = new Visitor(server.url);
  expect([
    (await server.login(client, user)).body.error,
    (await server.refresh(client, refresh_token)).body.error,
    (await server.redeem(client, code)).body.error,
    (await visitor.authorize(client.client_id)).status,
    (await other.submit(await other.request('/login'), user)).text.includes('may not sign in now'),
    (await visitor.request('/account/password')).status,
  ]).toEqual(['invalid_grant', 'invalid_grant', 'invalid_grant', 403, true, 200]);
  rule.mockRestore();
});

describe('a password change that is demanded of a signed-in user', () => {
  async function signedIn() {
    const user = await server.addUser();
    const visitor = await new Visitor(server.url).signIn(user);
    const demand = (password_change_required = true) =>
      server.admin('PATCH', `/users/${user.username}`, { password_change_required });
    const change = async ({ location }) => {
      const page = await visitor.request(location);
      expect([page.status, page.$('.notice').length]).toEqual([200, 1]);
      const done = await visitor.submit(page, { current_password: user.password, new_password });
      return visitor.request(done.location);
    };
    return { visitor, demand, change };
  }

  it('leads on to the app that asked', async () => {
    const [client, { visitor, demand, change }] = [
      await server.addClient({ trusted: true }),
      await signedIn(),
    ];
    await demand();
    const { code, state } = answerIn(
      await change(await visitor.authorize(client.client_id, { state: 'kept' })),
    );
    expect([state, (await server.redeem(client, code)).status]).toEqual(['kept', 200]);
  });

  it('stops a consent page that was open', async () => {
    const [client, { visitor, demand, change }] = [await server.addClient(), await signedIn()];
    const page = await visitor.authorize(client.client_id);
    await demand();
    const again = await change(await visitor.submit(page, { decision: 'allow_all' }));
    expect(answerIn(await visitor.submit(again, { decision: 'allow_all' })).code).toBeDefined();
  });

  it("stops a device's question that was open, and leads back to it", async () => {
    const client = await server.addClient({ authorized_grant_types: [DEVICE_GRANT] });
    const [{ user_code, device_code }, { visitor, demand, change }] = [
      (await server.beginDevice(client)).body,
      await signedIn(),
    ];
    const question = await visitor.request(`/device?user_code=${user_code}`);
    await demand();
    const detour = await visitor.submit(question, { decision: 'allow_all' });
    expect((await server.poll(client, device_code)).body.error).toBe('authorization_pending');
    await visitor.submit(await change(detour), { decision: 'allow_all' });
    expect((await server.poll(client, device_code)).status).toBe(200);
  });

  it('is not asked for once the admin has taken it back', async () => {
    const [client, { visitor, demand }] = [await server.addClient({ trusted: true }), await signedIn()];
    await demand();
    const { location } = await visitor.authorize(client.client_id);
    await demand(false);
    expect(answerIn(await visitor.request((await visitor.request(location)).location)).code).toBeDefined();
  });
});

it.each([{}, { token_per_login: true }, { rotate_refresh_tokens: true }])(
  'passes a note that it does not know from a code through two refreshes, with %j',
  async (settings) => {
    const [client, user] = [await server.addClient(settings), await server.addUser()];
    const { database } = server;
    const codec = new AuthenticationCodec('5.7');
    const notesIn = async (table: string) => {
      const rows = await database.query(`SELECT authentication FROM ${table} WHERE perennial_user_name = ?`, [
        user.username,
      ]);
      return rows.map(({ authentication }) => codec.decode(authentication));
    };
    const { code } = await (await new Visitor(server.url).signIn(user)).approve(client.client_id);
    const [stored] = await notesIn('oauth_code');
    const signIn = { ...stored.notes.signIn!, upstream: 'github' };
    await database.query('UPDATE oauth_code SET authentication = ? WHERE code = ?', [
      codec.encode({
        ...stored,
        notes: { ...stored.notes, signIn: { ...signIn, nonce: 'only for the code' } },
      }),
      code,
    ]);
    let { refresh_token } = (await server.redeem(client, code)).body;
    for (let round = 0; round < 3; round++) {
      const tokens = [...(await notesIn('oauth_access_token')), ...(await notesIn('oauth_refresh_token'))];
      expect(tokens.map(({ notes }) => notes.signIn)).toEqual([signIn, signIn]);
      ({ refresh_token } = (await server.refresh(client, refresh_token)).body);
    }
  },
);
