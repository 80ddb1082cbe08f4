import { DEVICE_GRANT } from '../support/api';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { answerIn, Visitor } from '../support/visitor';

/** What a browser sends for our Allow button. */
const ALLOW = { authorize: '' };

let server: TestServer;
beforeAll(async () => {
  server = await start();
});

async function setUp() {
  const client = await server.addClient({
    scope: ['openid', 'read', 'write', 'delete'],
    authorized_grant_types: ['authorization_code', DEVICE_GRANT],
  });
  const visitor = await new Visitor(server.url).signIn(await server.addUser());
  const ask = (scope: string) => visitor.authorize(client.client_id, { scope });
  const granted = async (answer) => (await server.redeem(client, answerIn(answer).code)).body.scope;
  return { client, visitor, ask, granted };
}

/** For each line: whether it is ticked, and its mark. */
const linesOn = ({ $ }) =>
  $('.scopes label')
    .toArray()
    .map((line) => [$(line).find('input').is('[checked]'), $(line).find('.badge').text()]);

it('marks a new scope, and leaves a refused one unticked, for an app and a device', async () => {
  const { client, visitor, ask } = await setUp();
  const first = await ask('read write');
  expect(linesOn(first)).toEqual([
    [true, ''],
    [true, ''],
  ]);
  await visitor.submit(first, { 'scope.read': 'true' });
  const { user_code } = (await server.beginDevice(client, { scope: 'read write delete' })).body;
  for (const page of [
    await ask('read write delete'),
    await visitor.request(`/device?user_code=${user_code}`),
  ])
    expect(linesOn(page).sort()).toEqual([
      [false, 'Refused before'],
      [true, ''],
      [true, 'New'],
    ]);
});

it("remembers what was refused to a device, and takes nothing from the user's other devices", async () => {
  const { client, visitor } = await setUp();
  const begin = async (scope: string) => (await server.beginDevice(client, { scope })).body;
  const first = await begin('read write');
  await visitor.connect(first.user_code, { 'scope.read': 'true' });
  const { access_token } = (await server.poll(client, first.device_code)).body;
  await visitor.connect((await begin('read delete')).user_code, { decision: 'deny' });
  await visitor.connect((await begin('openid read')).user_code, { 'scope.openid': 'true' });
  const page = await visitor.request(`/device?user_code=${(await begin('read write delete')).user_code}`);
  expect([linesOn(page).sort(), await server.isLive(access_token)]).toEqual([
    [
      [false, 'Refused before'],
      [false, 'Refused before'],
      [true, ''],
    ],
    true,
  ]);
});

it('gives openid with anything that is allowed, unless the form says no to it', async () => {
  const { visitor, ask, granted } = await setUp();
  const page = await ask('openid read');
  expect(page.$('.scopes [type=checkbox][disabled][checked]').length).toBe(1);
  expect(await granted(await visitor.submit(page, ALLOW))).toBe('openid');
  const unticked = { fixed_scope: undefined, 'scope.read': 'true' };
  expect(await granted(await visitor.submit(await ask('openid read'), unticked))).toBe('openid read');
  const denied = { 'scope.openid': 'false', 'scope.write': 'true' };
  expect(await granted(await visitor.submit(await ask('openid write'), denied))).toBe('write');
  const nothing = await visitor.submit(await ask('openid delete'), { fixed_scope: undefined });
  expect(answerIn(nothing).error).toBe('access_denied');
});

it('does not take Allow for a no where nothing was ticked', async () => {
  const { client, visitor, ask, granted } = await setUp();
  await visitor.submit(await ask('read'), { decision: 'deny' });
  const { user_code, device_code } = (await server.beginDevice(client, { scope: 'read' })).body;
  const again = [
    await visitor.submit(await ask('read'), ALLOW),
    await visitor.submit(await visitor.request(`/device?user_code=${user_code}`), ALLOW),
  ];
  expect(again.map(({ $ }) => $('#problem').text())).toEqual(
    Array(2).fill('Nothing is ticked. Tick what you allow, or choose Deny.'),
  );
  expect(await granted(await visitor.submit(again[0], { ...ALLOW, 'scope.read': 'true' }))).toBe('read');
  await visitor.submit(again[1], { ...ALLOW, 'scope.read': 'true' });
  expect((await server.poll(client, device_code)).body.scope).toBe('read');
});
