import { decodeJwt } from 'jose';
import { Jobs } from '@perennial/platform/jobs';
import { afterPassword, isSignedIn } from '../account/authenticator';
import { uniqueName } from '../support/api';
import { eventually, inParallel, recording } from '../support/helpers';
import { bearer, send } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';
import { enrol } from './links';

let server: TestServer;
let app;
beforeAll(async () => {
  server = await start({ settings: { PERENNIAL_USER_PASSWORD_FORMAT: 'md5' } });
  app = await server.addClient({ scope: ['openid', 'read'] });
});

const read = async ({ username }) => (await server.admin('GET', `/users/${username}`)).body;
const create = (fields: object) =>
  server.admin('POST', '/users', { username: uniqueName('user'), ...fields });
const rename = ({ username }, to: string, headers?) =>
  server.admin('PATCH', `/users/${username}`, { username: to }, headers);

async function signInToApp(user) {
  const visitor = await new Visitor(server.url).signIn(user);
  const { code } = await visitor.approve(app.client_id, { scope: 'openid read' });
  const tokens = (await server.redeem(app, code)).body;
  return { visitor, tokens, sub: decodeJwt(tokens.id_token).sub };
}

describe('sub', () => {
  it('is what apps are told, and makes a user who is made again the same person', async () => {
    const user = await server.addUser();
    const { sub } = await signInToApp(user);
    expect((await read(user)).sub).toBe(sub);
    await server.admin('DELETE', `/users/${user.username}`);
    const stranger = await server.addUser({ username: user.username });
    expect((await signInToApp(stranger)).sub).not.toBe(sub);
    expect((await signInToApp(await server.addUser({ sub }))).sub).toBe(sub);
  });

  it('belongs to one user, also of a row that an earlier release has written', async () => {
    const user = await server.addUser();
    const { sub } = await read(user);
    await server.database.query('UPDATE perennial_users SET subject = NULL WHERE username = ?', [
      user.username,
    ]);
    expect((await read(user)).sub).toBe(sub);
    expect((await create({ sub })).body).toMatchObject({ status: 409, errors: [{ field: 'sub' }] });
    const racing = await inParallel(6, () => create({ sub: '007' }));
    expect(racing.map(({ status }) => status).sort()).toEqual([201, 409, 409, 409, 409, 409]);
    expect([(await create({ sub: 'Case' })).status, (await create({ sub: 'case' })).status]).toEqual([
      201, 201,
    ]);

    await start({ database: server.database });
    await eventually(async () =>
      expect(
        await server.database.query('SELECT subject FROM perennial_users WHERE username = ?', [
          user.username,
        ]),
      ).toEqual([{ subject: sub }]),
    );
  });

  it.each(['', ' a', 'a ', 'é', 'x'.repeat(256), 7])('is refused as %j', async (sub) => {
    expect((await create({ sub })).body.errors).toMatchObject([{ field: 'sub' }]);
  });

  it('can be sent back, and not changed', async () => {
    const user = await server.addUser();
    const path = `/users/${user.username}`;
    expect((await server.admin('PUT', path, await read(user))).status).toBe(200);
    expect((await server.admin('PATCH', path, { sub: 'another' })).body.errors).toMatchObject([
      { field: 'sub' },
    ]);
  });
});

describe('password_hash', () => {
  const MD5_OF_SECRET = '5ebe2294ecd0e0f08eab7690d2a6ee69';

  it('is taken in every format that Spring has accepted a password for', async () => {
    const working = recording('password-hashes').hashes.filter(({ checks }) =>
      checks.some(({ matches, password }) => matches && password),
    );
    expect(working.length).toBeGreaterThan(10);
    for (const { encoded } of working)
      expect([encoded, (await create({ password_hash: encoded })).status]).toEqual([encoded, 201]);
  });

  it('lets the user in, also once the setting for bare hashes has gone', async () => {
    const { text, body } = await create({ password_hash: MD5_OF_SECRET });
    const audit = await server.admin('GET', `/audit?user_name=${body.username}`);
    expect(text + audit.text).not.toContain(MD5_OF_SECRET);
    const other = await start({ database: server.database });
    expect((await other.login(app, { username: body.username, password: 'secret' })).status).toBe(200);
    expect((await other.login(app, { username: body.username, password: MD5_OF_SECRET })).status).toBe(400);
  });

  it.each([
    { password_hash: '{sm3}abc' },
    { password_hash: '$2a$10$cutshort' },
    { password_hash: '{noop}' },
    { password_hash: '{SHA-1}' + MD5_OF_SECRET },
    { password_hash: 'not a hash' },
    { password_hash: MD5_OF_SECRET, password: 'both' },
  ])('is refused with %j', async (fields) => {
    const { body, text } = await create(fields);
    expect(body.errors).toMatchObject([{ field: 'password_hash' }]);
    expect(text).not.toContain(fields.password_hash);
  });
});

it('lets nobody in as a user without a password', async () => {
  const { body } = await create({});
  expect(body.has_password).toBe(false);
  for (const password of ['', 'null', '{noop}'])
    expect((await server.login(app, { username: body.username, password })).status).toBe(400);
});

it('keeps a narrow admin from a sub, and from a hash that is slow to check', async () => {
  const token = (await server.token(await server.addClient({ scope: ['perennial:users'] }))).body
    .access_token;
  const statusOf = async (fields: object) => {
    const body = JSON.stringify({ username: uniqueName('user'), ...fields });
    return (await send(`${server.url}/admin/users`, { method: 'POST', headers: bearer(token), body })).status;
  };
  const bcrypt = (cost: number) => ({ password_hash: `$2a$${cost}$${'a'.repeat(53)}` });
  expect([
    await statusOf({ sub: 'an admin of old' }),
    await statusOf(bcrypt(31)),
    await statusOf(bcrypt(10)),
  ]).toEqual([403, 403, 201]);
});

describe('a rename', () => {
  it('keeps the sub, the password, the approvals and the last login, and ends what holds the old name', async () => {
    const user = await server.addUser();
    const { visitor, tokens, sub } = await signInToApp(user);
    const before = await read(user);
    const renamed = { ...user, username: user.username.toUpperCase() };
    expect((await rename(user, renamed.username)).body).toEqual({ ...before, username: renamed.username });
    expect(before.last_login_at).not.toBeNull();
    expect([await isSignedIn(visitor), await server.isLive(tokens.access_token)]).toEqual([false, false]);
    expect((await read(user)).status).toBe(404);

    const again = await new Visitor(server.url).signIn(renamed);
    expect((await again.authorize(app.client_id, { scope: 'openid read' })).status).toBe(303);
    expect((await signInToApp(renamed)).sub).toBe(sub);
    const actionsOf = async ({ username }) =>
      (await server.listAll(`/audit?user_name=${username}`)).map(({ action }) => action);
    expect([await actionsOf(user), await actionsOf(renamed)]).toEqual([
      ['user.rename', 'user.create'],
      ['user.update'],
    ]);
  });

  it('takes the second factor along, and leaves the next holder of the name nothing', async () => {
    const user = await server.addUser();
    const { tokens, sub } = await signInToApp(user);
    await enrol(server, user);
    const renamed = { ...user, username: uniqueName('renamed') };
    await rename(user, renamed.username);
    expect((await afterPassword(server, renamed)).path).toBe('/login/code');

    const successor = await server.addUser({ username: user.username });
    expect(await read(successor)).toMatchObject({ second_factor: false, last_login_at: null });
    expect(await server.listAll(`/users/${successor.username}/apps`)).toEqual([]);
    expect((await server.refresh(app, tokens.refresh_token)).status).toBe(400);
    expect((await signInToApp(successor)).sub).not.toBe(sub);
  });

  it('inherits nothing from an earlier holder, even one who was deleted with SQL', async () => {
    const user = await server.addUser();
    const earlier = await server.addUser();
    const { tokens } = await signInToApp(earlier);
    await enrol(server, earlier);
    await server.database.query('DELETE FROM perennial_users WHERE username = ?', [earlier.username]);
    expect((await rename(user, earlier.username)).body).toMatchObject({
      second_factor: false,
      last_login_at: null,
    });
    expect(await server.isLive(tokens.access_token)).toBe(false);
    expect(await server.listAll(`/users/${earlier.username}/apps`)).toEqual([]);
  });

  it('changes and ends nothing if it is refused', async () => {
    const [user, other] = [await server.addUser(), await server.addUser()];
    const logins = [await signInToApp(user), await signInToApp(other)];
    const statuses = [
      await rename(user, other.username),
      await rename(user, 'free', { 'if-match': '"old"' }),
      await rename(user, ' padded'),
      await server.admin('PUT', `/users/${user.username}`, { username: 'free' }),
    ].map(({ status }) => status);
    expect(statuses).toEqual([409, 412, 400, 400]);
    for (const { tokens } of logins) expect(await server.isLive(tokens.access_token)).toBe(true);
  });

  it('gives a name to one of several who race for it', async () => {
    const users = await inParallel(4, () => server.addUser());
    const answers = await Promise.all(users.map((user) => rename(user, 'wanted')));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 409, 409, 409]);
  });
});

describe('an email', () => {
  const withEmail = (email: string, email_verified?: unknown) =>
    server.addUser({ attributes: { email, email_verified } });
  const nameBehind = async (username: string) => {
    const { body } = await server.login(app, { username, password: 'correct horse' }, 'read');
    return body.access_token && (await server.check(body.access_token)).body.user_name;
  };

  it('signs its user in, in any case, once it is verified and while it is theirs alone', async () => {
    const user = await withEmail('Ann@example.test');
    expect(await nameBehind('Ann@example.test')).toBeUndefined();
    await server.admin('PATCH', `/users/${user.username}`, { attributes: { email_verified: true } });
    expect(await nameBehind('ann@EXAMPLE.test')).toBe(user.username);
    await new Visitor(server.url).signIn({ ...user, username: 'ann@example.test ' });
    const twin = await withEmail('ann@example.test', false);
    expect(await nameBehind('ann@example.test')).toBeUndefined();
    await server.admin('DELETE', `/users/${twin.username}`);
    expect(await nameBehind('ann@example.test')).toBe(user.username);
  });

  it('gives way to a user of that name', async () => {
    await withEmail('bob@example.test', true);
    await server.addUser({ username: 'Bob@example.test' });
    expect(await nameBehind('bob@example.test')).toBe('Bob@example.test');
  });

  it('is no longer verified once it is changed', async () => {
    const { username } = await withEmail('cy@example.test', true);
    const patch = async (attributes: object) =>
      (await server.admin('PATCH', `/users/${username}`, { attributes })).body.attributes;
    expect(await patch({ email: 'CY@example.test' })).toHaveProperty('email_verified', true);
    expect(await patch({ email: 'cy@example.teſt' })).not.toHaveProperty('email_verified');
    await patch({ email_verified: true });
    expect(await patch({ email: 'other@example.test' })).toEqual({ email: 'other@example.test' });
    expect(await nameBehind('other@example.test')).toBeUndefined();
  });

  it('is found again after SQL or an earlier release has changed it', async () => {
    const { username } = await withEmail('eve@example.test', true);
    await server.database.query('UPDATE perennial_users SET attributes = ? WHERE username = ?', [
      '{"email":"eva@example.test","email_verified":true}',
      username,
    ]);
    expect(await nameBehind('eve@example.test')).toBeUndefined();
    const add = jest.spyOn(Jobs.prototype, 'add');
    await start({ database: server.database });
    const [job] = add.mock.calls.find(([{ name }]) => name === 'email keys');
    await job.run(new AbortController().signal);
    expect(await nameBehind('eva@example.test')).toBe(username);
  });

  it('gives no more guesses than the name alone', async () => {
    const user = await withEmail('dee@example.test', true);
    for (let guess = 0; guess < 10; guess++)
      await server.login(app, {
        username: guess % 2 ? user.username : 'dee@example.test',
        password: 'wrong',
      });
    for (const username of [user.username, 'dee@example.test'])
      expect((await server.login(app, { ...user, username })).status).toBe(429);
  });
});
