import { inParallel, travel } from '../support/helpers';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { answerIn, Visitor } from '../support/visitor';

const DAY = 86_400;

let server: TestServer;
beforeAll(async () => {
  server = await start({ settings: { PERENNIAL_SESSION_SECONDS: String(100 * DAY) } });
});

async function setUp(fields = {}) {
  const [client, user] = [await server.addClient(fields), await server.addUser()];
  return { client, user, id: client.client_id, visitor: await new Visitor(server.url).signIn(user) };
}

it('remembers an approval for a month', async () => {
  const { id, visitor } = await setUp();
  await visitor.approve(id);
  travel(27 * DAY);
  expect((await visitor.authorize(id)).status).toBe(303);
  travel(32 * DAY);
  expect((await visitor.authorize(id)).status).toBe(200);
});

it("reads the specification's spelling of a status", async () => {
  const { id, user, visitor } = await setUp();
  await server.database.query(
    "INSERT INTO oauth_approvals (userId, clientId, scope, status, expiresAt) VALUES (?, ?, 'read', 'Approve', '2099-01-01 00:00:00'), (?, ?, 'write', 'Deny', '2099-01-01 00:00:00')",
    [user.username, id, user.username, id],
  );
  expect([
    (await visitor.authorize(id, { scope: 'read' })).status,
    (await visitor.authorize(id, { scope: 'write' })).status,
  ]).toEqual([303, 200]);
});

it('grants no more than was asked for and allowed', async () => {
  const { client, id, visitor } = await setUp({ scope: ['read', 'write', 'admin'] });
  const page = await visitor.authorize(id, { scope: 'read write' });
  const answer = await visitor.submit(page, {
    'scope.read': 'true',
    'scope.admin': 'true',
    scope: 'admin',
    redirect_uri: 'https://evil.example',
  });
  expect(answer.location).toMatch(/^https:\/\/app\.example\.com\/cb\?/);
  expect((await server.redeem(client, answerIn(answer).code)).body.scope).toBe('read');
});

it.each([
  ['user\\..*', 'user.read', 303],
  ['user\\..*', 'superuser.read', 200],
  ['read', 'readonly', 200],
  ['false', 'read', 200],
  ['(a+)+b', 'a'.repeat(250), 200],
  ['(?=r)read', 'read', 200],
  ['[', 'read', 200],
])('with autoapprove %s answers %s with %i', async (autoapprove, scope, status) => {
  const { visitor } = await setUp();
  const id = `auto-${Math.random()}`;
  await server.database.query(
    "INSERT INTO oauth_client_details (client_id, web_server_redirect_uri, autoapprove) VALUES (?, 'https://app.example.com/cb', ?)",
    [id, autoapprove],
  );
  expect((await visitor.authorize(id, { scope })).status).toBe(status);
});

it('keeps two tabs apart, from before the login on', async () => {
  const user = await server.addUser();
  const clients = [
    await server.addClient({ web_server_redirect_uri: 'https://one.example/cb' }),
    await server.addClient({ web_server_redirect_uri: 'https://two.example/cb' }),
  ];
  const visitor = new Visitor(server.url);
  const inTurn = async (items, step) => [await step(items[0]), await step(items[1])];
  const detours = await inTurn(clients, ({ client_id }) =>
    visitor.authorize(client_id, { state: client_id }),
  );
  const logins = await inTurn(detours, ({ location }) => visitor.request(location));
  const consents = await inTurn(logins, async (page) =>
    visitor.request(
      (await visitor.submit(page, { username: user.username, password: user.password })).location,
    ),
  );
  const answers = await inTurn(consents, (page) => visitor.submit(page, { decision: 'allow_all' }));
  expect(answers.map((answer) => [new URL(answer.location).host, answerIn(answer).state])).toEqual([
    ['one.example', clients[0].client_id],
    ['two.example', clients[1].client_id],
  ]);
});

it('leaves no code from a request that raced a withdrawal', async () => {
  const { id, user, visitor } = await setUp();
  for (let round = 0; round < 5; round++) {
    await visitor.approve(id);
    const withdraw = () => server.admin('DELETE', `/approvals?user_name=${user.username}&client_id=${id}`);
    await inParallel(12, (index) => (index === round ? withdraw() : visitor.authorize(id)));
    expect(await server.listAll(`/codes?client_id=${id}`)).toEqual([]);
  }
});

it('takes one answer to a consent form, and only from its own session', async () => {
  const { id, user, visitor } = await setUp();
  const page = await visitor.authorize(id);
  const elsewhere = await new Visitor(server.url).signIn(user);
  const statuses = [];
  for (const sender of [elsewhere, new Visitor(server.url), visitor])
    statuses.push((await sender.submit(page, { decision: 'allow_all' })).status);
  statuses.push((await visitor.submit(page, { decision: 'deny' })).status);
  expect(statuses).toEqual([403, 403, 303, 403]);
});

it('leaves earlier approvals alone when a wider request is denied, but not when one is switched off', async () => {
  const { client, id, visitor } = await setUp();
  const { access_token } = (await server.redeem(client, (await visitor.approve(id, { scope: 'read' })).code))
    .body;
  expect(answerIn(await visitor.submit(await visitor.authorize(id), { decision: 'deny' })).error).toBe(
    'access_denied',
  );
  expect([
    await server.isLive(access_token),
    (await visitor.authorize(id, { scope: 'read' })).status,
  ]).toEqual([true, 303]);
  await visitor.submit(await visitor.authorize(id), { 'scope.read': 'false', 'scope.write': 'true' });
  expect(await server.isLive(access_token)).toBe(false);
});

it("lets users see and withdraw their own approvals, which ends their tokens and nobody else's", async () => {
  const { client, id, visitor } = await setUp({
    additional_information: { client_name: '<b>Photo</b> Shop' },
  });
  const neighbour = await new Visitor(server.url).signIn(await server.addUser());
  const [mine, theirs] = [
    await server.redeem(client, (await visitor.approve(id)).code),
    await server.redeem(client, (await neighbour.approve(id)).code),
  ];
  const page = await visitor.request('/account');
  expect(page.$('li strong').text()).toBe('<b>Photo</b> Shop');
  expect((await visitor.submit(page, { _csrf: 'forged' })).status).toBe(403);

  await visitor.submit(page);
  expect([
    await server.isLive(mine.body.access_token),
    (await server.refresh(client, mine.body.refresh_token)).status,
    await server.isLive(theirs.body.access_token),
  ]).toEqual([false, 400, true]);
  expect([(await visitor.request('/account')).$('li').length, (await visitor.authorize(id)).status]).toEqual([
    0, 200,
  ]);
});
