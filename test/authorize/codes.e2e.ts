import { REDIRECT_URI } from '../support/api';
import { distinct, inParallel, travel } from '../support/helpers';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { answerIn, pkce, Visitor } from '../support/visitor';

let server: TestServer;
let visitor: Visitor;
beforeAll(async () => {
  server = await start();
  visitor = await new Visitor(server.url).signIn(await server.addUser());
});

it('redeems a code exactly once, however many race', async () => {
  const client = await server.addClient();
  const { code } = await visitor.approve(client.client_id);
  expect(code).toMatch(/^[\w-]{32}$/);
  const answers = await inParallel(30, () => server.redeem(client, code));
  expect(answers.map(({ status }) => status).sort()).toEqual([200, ...Array(29).fill(400)]);
  // A shared token outlives a replay, as other logins may hold it.
  expect(await server.isLive(answers.find(({ status }) => status === 200)!.body.access_token)).toBe(true);
});

it.each([
  [590, 200],
  [610, 400],
])('answers a code of %i s with %i', async (age, status) => {
  const client = await server.addClient();
  const { code } = await visitor.approve(client.client_id);
  travel(age);
  expect((await server.redeem(client, code)).status).toBe(status);
});

it('ends nothing for a replay without the verifier', async () => {
  const client = await server.addClient({ public: true });
  const { challenge, code_verifier } = pkce();
  const visitor = await new Visitor(server.url).signIn(await server.addUser());
  const { code } = await visitor.approve(client.client_id, challenge);
  const { access_token } = (await server.redeem(client, code, { code_verifier })).body;
  const replay = async (value: string, form = {}) => [
    (await server.redeem(client, value, form)).body.error,
    await server.isLive(access_token),
  ];
  expect([
    await replay(code),
    await replay(code, { code_verifier: pkce().code_verifier }),
    await replay(code, { code_verifier: challenge.code_challenge }),
    await replay(JSON.stringify([code, challenge.code_challenge])),
    await replay(code, { code_verifier }),
  ]).toEqual([...Array(4).fill(['invalid_grant', true]), ['invalid_grant', false]]);
});

it('ends what a replayed code gave, with token_per_login', async () => {
  const client = await server.addClient({ rotate_refresh_tokens: true });
  const [{ code }, other] = [
    await visitor.approve(client.client_id),
    await visitor.approve(client.client_id),
  ];
  const kept = (await server.redeem(client, other.code)).body;
  const refreshed = (await server.refresh(client, (await server.redeem(client, code)).body.refresh_token))
    .body;
  expect((await server.redeem(client, code)).status).toBe(400);
  expect([
    await server.isLive(refreshed.access_token),
    (await server.refresh(client, refreshed.refresh_token)).status,
    await server.isLive(kept.access_token),
  ]).toEqual([false, 400, true]);
});

it('gives the authorities of today, and not those of when the code was made', async () => {
  const [client, user] = [await server.addClient(), await server.addUser({ authorities: ['ROLE_BOSS'] })];
  const { code } = await (await new Visitor(server.url).signIn(user)).approve(client.client_id);
  await server.admin('PATCH', `/users/${user.username}`, { authorities: ['ROLE_USER'] });
  const shared = (await server.login(client, user)).body.access_token;
  expect((await server.redeem(client, code)).body.access_token).toBe(shared);
  expect((await server.check(shared)).body.authorities).toEqual(['ROLE_USER']);
});

it('refuses the code of a user who has left the user source', async () => {
  const [client, user] = [await server.addClient(), await server.addUser()];
  const { code } = await (await new Visitor(server.url).signIn(user)).approve(client.client_id);
  await server.database.query('DELETE FROM perennial_users WHERE username = ?', [user.username]);
  expect((await server.redeem(client, code)).body.error).toBe('invalid_grant');
});

it('adds a refresh token to a shared token that the implicit grant made', async () => {
  const client = await server.addClient();
  const implicit = await visitor.approve(client.client_id, { response_type: 'token' });
  const { body } = await server.redeem(client, (await visitor.approve(client.client_id)).code);
  expect(body.access_token).toBe(implicit.access_token);
  expect(await visitor.approve(client.client_id, { response_type: 'token' })).not.toHaveProperty(
    'refresh_token',
  );
  expect((await server.refresh(client, body.refresh_token)).status).toBe(200);
});

it('takes the request itself as a POST', async () => {
  const { client_id } = await server.addClient({ trusted: true });
  const moved = await visitor.request('/oauth/authorize', {
    method: 'POST',
    body: new URLSearchParams({ response_type: 'code', client_id, state: 's' }),
  });
  expect(answerIn(await visitor.request(moved.location))).toMatchObject({
    code: expect.any(String),
    state: 's',
  });
});

describe('PKCE', () => {
  it.each([{ public: true }, { require_pkce: false }])('is enforced for a client with %j', async (fields) => {
    const client = await server.addClient(fields);
    const { code_verifier, challenge } = pkce();
    const attempt = async (verifier?: string) =>
      (
        await server.redeem(client, (await visitor.approve(client.client_id, challenge)).code, {
          code_verifier: verifier,
        })
      ).status;
    expect([
      await attempt(code_verifier),
      await attempt(pkce().code_verifier),
      await attempt(challenge.code_challenge),
      await attempt(),
    ]).toEqual([200, 400, 400, 400]);
  });

  it('gives a code one attempt', async () => {
    const client = await server.addClient({ public: true });
    const { code_verifier, challenge } = pkce();
    const { code } = await visitor.approve(client.client_id, challenge);
    await server.redeem(client, code, { code_verifier: pkce().code_verifier });
    expect((await server.redeem(client, code, { code_verifier })).body.error_description).toBe(
      'Invalid authorization code',
    );
  });

  it('refuses a request without an S256 challenge', async () => {
    const { client_id } = await server.addClient({ public: true });
    const { code_challenge } = pkce().challenge;
    const requests = [
      {},
      { code_challenge },
      { code_challenge, code_challenge_method: 'plain' },
      { code_challenge: 'short', code_challenge_method: 'S256' },
    ];
    expect(
      distinct(
        await inParallel(4, async (index) => (await visitor.approve(client_id, requests[index])).error),
      ),
    ).toEqual(['invalid_request']);
  });

  it('refuses a verifier for a code that had no challenge', async () => {
    const client = await server.addClient();
    const { code } = await visitor.approve(client.client_id, { redirect_uri: REDIRECT_URI });
    expect(
      (await server.redeem(client, code, { redirect_uri: REDIRECT_URI, code_verifier: pkce().code_verifier }))
        .body.error,
    ).toBe('invalid_grant');
  });
});
