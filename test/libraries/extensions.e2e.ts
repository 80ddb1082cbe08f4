import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { invalidGrant } from 'perennial-oauth';
import type { Grant } from 'perennial-oauth';
import { createDatabase } from '../support/database';
import { inParallel, ROOT, scratchFolder } from '../support/helpers';
import { BIN, cli, launch, spawnServer } from '../support/process';
import { start } from '../support/server';
import { Visitor } from '../support/visitor';

const pinGrant: Grant = {
  type: 'pin',
  throttleBy: 'phone',
  async exchange(request) {
    const user =
      request.parameters.get('pin') === '4711' && (await request.findUser(request.parameters.get('phone')!));
    if (!user) throw invalidGrant('Wrong PIN');
    return request.issue(user);
  },
};

it('gives a custom grant client authentication, scope checks, refresh and throttling', async () => {
  const server = await start({ grants: [pinGrant], settings: { PERENNIAL_MAX_FAILURES: '3' } });
  const app = await server.addClient({ authorized_grant_types: ['pin', 'refresh_token'] });
  const [user, neighbour] = [await server.addUser(), await server.addUser()];
  const attempt = (client, form = {}) =>
    server.token(client, { grant_type: 'pin', phone: user.username, pin: '4711', ...form });

  const { body } = await attempt(app);
  expect([
    (await server.check(body.access_token)).body.user_name,
    (await server.refresh(app, body.refresh_token)).status,
  ]).toEqual([user.username, 200]);
  const refusals = [
    await attempt({ ...app, client_secret: 'wrong' }),
    await attempt(app, { scope: 'admin' }),
    await attempt(await server.addClient()),
  ];
  expect(refusals.map((answer) => answer.body.error)).toEqual([
    'invalid_client',
    'invalid_scope',
    'unauthorized_client',
  ]);

  const statuses = [];
  for (const pin of ['1', '2', '3', '4711']) statuses.push((await attempt(app, { pin })).status);
  expect([...statuses, (await attempt(app, { phone: neighbour.username })).status]).toEqual([
    400, 400, 400, 429, 200,
  ]);
});

it('counts the guesses at a custom grant together, however the name is spelled', async () => {
  const server = await start({ grants: [pinGrant], settings: { PERENNIAL_MAX_FAILURES: '3' } });
  const app = await server.addClient({ authorized_grant_types: ['pin'] });
  const statuses = [];
  for (const phone of ['alice', 'álice', 'ALÍCE', 'al\u200bice', 'alina'])
    statuses.push((await server.token(app, { grant_type: 'pin', phone, pin: '1' })).status);
  expect(statuses).toEqual([400, 400, 400, 429, 400]);
});

it('lets a burst of guesses at a custom grant get only a few past the limit', async () => {
  const exchange = jest.fn(pinGrant.exchange);
  const server = await start({ grants: [{ ...pinGrant, exchange }] });
  const app = await server.addClient({ authorized_grant_types: ['pin'] });
  await inParallel(100, (index) => server.token(app, { grant_type: 'pin', phone: '1', pin: String(index) }));
  expect([10, 11, 12]).toContain(exchange.mock.calls.length);
});

it('takes users from a custom source, and extra fields from an enhancer', async () => {
  const server = await start({
    userSource: {
      findUser: async (username) =>
        username === 'ann' ? { username, authorities: ['ROLE_LDAP'], enabled: true } : undefined,
      // Like a directory, it takes an empty password for an anonymous login.
      verifyPassword: async (_, password) => ['right', ''].includes(password),
    },
    tokenEnhancer: {
      enhance: ({ user, grantType }) => ({ who: user?.username ?? null, how: grantType, id: 2n ** 60n }),
    },
  });
  const app = await server.addClient({ trusted: true });
  const login = await server.login(app, { username: 'ann', password: 'right' });
  expect([login.body.who, login.text]).toEqual(['ann', expect.stringContaining('"id":1152921504606846976')]);
  expect(
    (await server.check((await server.refresh(app, login.body.refresh_token)).body.access_token)).body,
  ).toMatchObject({ authorities: ['ROLE_LDAP'], how: 'refresh_token' });
  expect([
    (await server.login(app, { username: 'ann', password: '' })).status,
    (await server.admin('POST', '/users', { username: 'x', password: 'y' })).status,
  ]).toEqual([400, 409]);
  const visitor = await new Visitor(server.url).signIn({ username: 'ann', password: 'right' });
  expect(await visitor.approve(app.client_id, { response_type: 'token', scope: 'read' })).toMatchObject({
    who: 'ann',
    how: 'implicit',
  });
});

describe('PERENNIAL_EXTENSIONS', () => {
  function settingsFor(name: string, source: string) {
    const file = join(scratchFolder(), name);
    writeFileSync(file, source);
    return { PERENNIAL_EXTENSIONS: file };
  }
  const grants =
    "[{ type: 'guest', exchange: (request) => request.issue({ username: 'guest', authorities: [] }) }]";

  it.each([
    ['extensions.cjs', `module.exports = { grants: ${grants} };`],
    ['extensions.mjs', `export default { grants: ${grants} };`],
  ])('loads %s into the stock bin', async (name, source) => {
    const server = await spawnServer(await createDatabase(), settingsFor(name, source));
    const { body } = await server.token(await server.addClient({ authorized_grant_types: ['guest'] }), {
      grant_type: 'guest',
    });
    expect((await server.check(body.access_token)).body.user_name).toBe('guest');
  });

  it('gives the file what .env sets', async () => {
    const settings = settingsFor('extensions.cjs', 'throw new Error(process.env.CAPTCHA_URL)');
    const folder = scratchFolder();
    writeFileSync(join(folder, '.env'), 'CAPTCHA_URL=from the file');
    const { stderr } = await launch([process.execPath, BIN, 'serve'], settings, folder).exited;
    expect(stderr).toContain('Error: from the file');
  });

  it.each([
    ['module.exports = { grant: [] };', /PERENNIAL_EXTENSIONS exports none/],
    ["require('not-installed')", /not-installed.*install its packages/],
    ['syntax error', /PERENNIAL_EXTENSIONS cannot be loaded/],
    [
      `module.exports = { grants: ${grants.replace('guest', 'refresh_token')} };`,
      /two grants of the type refresh_token/,
    ],
  ])('stops the start at %j', async (source, message) => {
    expect(await cli(await createDatabase(), ['serve'], settingsFor('extensions.cjs', source))).toMatchObject(
      { code: 1, stderr: expect.stringMatching(message) },
    );
  });
});

it('runs the example', async () => {
  const { code, stdout } = await launch([process.execPath, join(ROOT, 'dist/apps/example/main.js')]).exited;
  expect([code, stdout.trim().split('\n')]).toEqual([
    0,
    [
      'The app, signed in by SMS: 200 {"customer":"13800000000","tenant":"example"}',
      expect.stringMatching(/^The app, beyond its scope: 403/),
      'The job, with the token client: 200 {"preparedFor":"reports"}',
    ],
  ]);
});
