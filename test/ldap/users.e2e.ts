import { decodeJwt } from 'jose';
import { afterPassword, enrol } from '../account/authenticator';
import { REDIRECT_URI, uniqueName } from '../support/api';
import type { Credentials } from '../support/api';
import { eventually } from '../support/helpers';
import { bearer, send } from '../support/http';
import { start } from '../support/server';
import type { SettingValues, TestServer } from '../support/server';
import { Visitor } from '../support/visitor';
import { GROUPS, PEOPLE, startSlapd } from './slapd';
import type { Slapd } from './slapd';

type Login = { username: string; password: string };

let slapd: Slapd, server: TestServer, app: Credentials;
const startWith = (settings: SettingValues) =>
  start({ database: server?.database, settings: { ...slapd.settings, ...settings } });

beforeAll(async () => {
  slapd = await startSlapd();
  server = await startWith({
    PERENNIAL_MAX_FAILURES: '100',
    PERENNIAL_LDAP_USER_FILTER: '(&(objectClass=inetOrgPerson)(|(mail={username})(uid={username})))',
    PERENNIAL_LDAP_EMAIL_VERIFIED: 'true',
    PERENNIAL_LDAP_GROUP_AUTHORITIES: `PERENNIAL_ADMIN = CN=Sign\\2c In, ${GROUPS}; STAFF=cn=sign\\, in,${GROUPS}`,
  });
  app = await server.addClient({ scope: ['openid', 'profile', 'email', 'read'], autoapprove: true });
});

async function tokensOf(user: Login, at = server) {
  const { status, body } = await at.login(app, user, 'read');
  expect([status, body.error]).toEqual([200, undefined]);
  return body;
}
const seenAs = async (user: Login, at = server) =>
  (await at.check((await tokensOf(user, at)).access_token)).body;
async function expectRefused(user: Login, at = server) {
  const { status, body } = await at.login(app, user, 'read');
  expect([user, status, body.error]).toEqual([user, 400, 'invalid_grant']);
}
const refreshed = async ({ refresh_token }: { refresh_token: string }, at = server) =>
  (await at.refresh(app, refresh_token)).status;

it('stores the end of the tokens with a withdrawn approval, so that a fault only delays it', async () => {
  const [own, user] = [
    await start({ settings: { ...slapd.settings, PERENNIAL_LOG_LEVEL: 'silent' } }),
    await slapd.addUser(),
  ];
  const shop = await own.addClient({ scope: ['read'] });
  const { client_id } = shop;
  await own.login(shop, user, 'read');
  await own.admin('POST', '/approvals', { user_name: user.username, client_id, scope: 'read' });
  await own.database.script(
    "CREATE TRIGGER obstacle BEFORE DELETE ON oauth_refresh_token BEGIN SELECT RAISE(ABORT, 'obstacle'); END",
  );
  expect((await own.admin('DELETE', `/users/${user.username}/apps/${client_id}`)).status).toBe(500);
  expect(await own.database.count('perennial_revocations')).toBe(1);
});

it('signs a user in to an OpenID app, with the id and profile of their entry', async () => {
  const profile = { displayName: 'Zoë Park', givenName: 'Zoë', sn: 'Park', mail: 'zoe@example.test' };
  const user = await slapd.addUser(profile, 'Zoe.Park');
  const browser = await new Visitor(server.url).signIn({ ...user, username: ' zoe.PARK' });
  const query = { scope: 'openid profile email', redirect_uri: REDIRECT_URI };
  const { code } = await browser.approve(app.client_id, query);
  const tokens = (await server.redeem(app, code, { redirect_uri: REDIRECT_URI })).body;
  const sub = (await slapd.read(user.dn)).entryUUID;
  expect(decodeJwt(tokens.id_token)).toMatchObject({ sub, amr: ['pwd'] });
  const { userinfo_endpoint } = (await send(`${server.url}/.well-known/openid-configuration`)).body;
  expect((await send(userinfo_endpoint, { headers: bearer(tokens.access_token) })).body).toEqual({
    sub,
    preferred_username: 'Zoe.Park',
    name: 'Zoë Park',
    given_name: 'Zoë',
    family_name: 'Park',
    email: 'zoe@example.test',
    email_verified: true,
  });
  expect((await server.admin('GET', '/users/Zoe.Park')).text).not.toContain(user.password);
  expect(await refreshed(tokens)).toBe(200);
});

describe('what is typed', () => {
  it('stays text in the filter', async () => {
    const { password } = await slapd.addUser({}, 'star');
    const names = ['sta*', '*', 'star)(uid=*', 'st\\61r', 'star\0', '$`', '(', '\\', 's'.repeat(5000)];
    for (const username of names) await expectRefused({ username, password });
    const odd = await slapd.addUser({}, "a*(b)\\$&{dn}'李", `cn=odd,${PEOPLE}`);
    expect((await seenAs(odd)).user_name).toBe(odd.username);
  });

  it('never binds with an empty password, and binds once with a wrong one', async () => {
    const { username, dn } = await slapd.addUser();
    for (const password of ['', ' ', '\t', '\0', 'correct horse\0', 'x'.repeat(2000), 'ｗrong é'])
      await expectRefused({ username, password });
    expect([(await slapd.read(dn)).pwdFailureTime].flat()).toHaveLength(1);
    await eventually(() => expect(slapd.log().split(`BIND dn="${dn}" method`)).toHaveLength(2));
  });

  it('clears only the wrong guesses at its own user, of those with like names', async () => {
    const strict = await startWith({ PERENNIAL_MAX_FAILURES: '2' });
    const [builtIn, entry] = [await strict.addUser({ username: 'boss' }), await slapd.addUser({}, 'Boss')];
    const wrong = (user: Login) => ({ ...user, password: 'wrong' });
    const statuses: number[] = [];
    for (const user of [wrong(entry), entry, wrong(builtIn), entry, wrong(builtIn), wrong(builtIn)])
      statuses.push((await strict.login(app, user, 'read')).status);
    expect(statuses).toEqual([400, 200, 400, 200, 400, 429]);
  });

  it('takes a bind for an unknown name too', async () => {
    const binds = () => slapd.log().split('BIND dn="cn=perennial-nobody').length;
    const before = binds();
    await expectRefused({ username: 'nobody', password: 'whatever' });
    await eventually(() => expect(binds()).toBe(before + 1));
  });
});

describe('the name', () => {
  it('is the same for the mail and for each of several values', async () => {
    const user = await slapd.addUser({ uid: ['aaa', 'robert'], mail: 'bob@example.test' }, 'robert');
    for (const username of ['BOB@example.test', 'aaa', 'Robert']) {
      expect((await seenAs({ ...user, username })).user_name).toBe('robert');
      expect(await refreshed(await tokensOf({ ...user, username }))).toBe(200);
    }
  });

  it('leads back to the entry when the filter does not test it', async () => {
    const byMail = await startWith({
      PERENNIAL_LDAP_USER_FILTER: '(&(mail={username})(!(title=gek\\c3\\bcndigt)))',
      PERENNIAL_LDAP_NAME_ATTRIBUTE: 'uid',
    });
    const user = await slapd.addUser({ mail: 'cy@example.test' });
    const tokens = await tokensOf({ ...user, username: 'cy@example.test' }, byMail);
    expect((await byMail.check(tokens.access_token)).body.user_name).toBe(user.username);
    expect(await refreshed(tokens, byMail)).toBe(200);
    await slapd.change(user.dn, { title: 'gekündigt' });
    expect(await refreshed(tokens, byMail)).toBe(400);
  });

  it('lets nobody in if two entries have it, or the same mail', async () => {
    const twin = await slapd.addUser({ mail: 'twin@example.test' }, 'twin');
    await slapd.addUser({}, 'twin', `cn=other twin,${PEOPLE}`);
    for (let count = 0; count < 2; count++) await slapd.addUser({ mail: 'desk@example.test' });
    for (const username of ['twin', 'twin@example.test', 'desk@example.test'])
      await expectRefused({ ...twin, username });
  });

  it("is not lost to a colleague's mail", async () => {
    const user = await slapd.addUser();
    const tokens = await tokensOf(user);
    await slapd.addUser({ mail: user.username });
    expect(await refreshed(tokens)).toBe(200);
  });

  it('passes to a new entry without approvals or the second factor', async () => {
    const { client_id } = await server.addClient({ scope: ['read'] });
    const query = { scope: 'read', redirect_uri: REDIRECT_URI };
    const old = await slapd.addUser({}, 'kim', `cn=old kim,${PEOPLE}`);
    const { visitor } = await enrol(server, old);
    await visitor.approve(client_id, query);
    expect((await visitor.authorize(client_id, query)).location).toContain('code=');
    await slapd.change(old.dn, { uid: 'kim2' });

    const newcomer = await enrol(server, await slapd.addUser({}, 'kim'));
    expect((await newcomer.visitor.authorize(client_id, query)).status).toBe(200);
    await server.admin('POST', '/approvals', { user_name: 'kim', client_id, scope: 'read' });
    expect((await newcomer.visitor.authorize(client_id, query)).location).toContain('code=');
    expect((await server.admin('DELETE', `/users/kim/apps/${client_id}`)).status).toBe(204);
    expect((await newcomer.visitor.authorize(client_id, query)).status).toBe(200);
    await server.admin('DELETE', '/users/kim/second-factor');
    expect((await afterPassword(server, { ...old, username: 'kim2' })).path).toContain('/login/');
  });

  it('keeps the second factor of a user who has come from a query', async () => {
    const user = await slapd.addUser();
    const earlier = await start({
      database: server.database,
      settings: {
        PERENNIAL_USER_QUERY: `SELECT :username AS username, '{noop}${user.password}' AS password, 1 AS enabled`,
      },
    });
    await enrol(earlier, user);
    expect((await afterPassword(server, user)).path).toContain('/login/');
  });

  it("of a built-in user with a password comes before an entry's mail, as does their email", async () => {
    const verified = (email: string) => ({ email, email_verified: true });
    const builtIn = await server.addUser({
      password: 'the built-in one',
      attributes: verified('ceo@example.test'),
    });
    await server.admin('POST', '/users', { username: 'invited', attributes: verified('cfo@example.test') });
    const entry = await slapd.addUser({ mail: ['ceo@example.test', 'cfo@example.test', builtIn.username] });
    for (const username of ['ceo@example.test', builtIn.username.toUpperCase()])
      expect((await seenAs({ ...builtIn, username })).user_name).toBe(builtIn.username);
    expect((await seenAs({ ...entry, username: 'cfo@example.test' })).user_name).toBe(entry.username);
  });

  it('belongs to a built-in user who has it, in any spelling', async () => {
    const builtIn = await server.addUser({ password: 'the built-in one' });
    const entry = await slapd.addUser({ mail: 'shadow@example.test' }, builtIn.username);
    for (const username of [entry.username, entry.username.toUpperCase(), 'shadow@example.test'])
      await expectRefused({ ...entry, username });
    await tokensOf(builtIn);
    const { username } = await slapd.addUser();
    expect((await server.admin('POST', '/users', { username })).status).toBe(409);
  });
});

describe('the entry', () => {
  it('gets 503 and loses nothing while its id cannot be read', async () => {
    const user = await slapd.addUser();
    const [tokens, browser] = [await tokensOf(user), await new Visitor(server.url).signIn(user)];
    const statuses = async () => [await refreshed(tokens), (await browser.request('/account')).status];
    await slapd.change(user.dn, { description: 'no-id' });
    expect(await statuses()).toEqual([503, 503]);
    await tokensOf(await slapd.addUser());
    await slapd.change(user.dn, { description: 'mended' });
    expect(await statuses()).toEqual([200, 200]);
  });

  it("has Active Directory's id in its usual form", async () => {
    const objectGUID = [Buffer.from('33221100554477660819202122232425', 'hex')];
    const values = { objectGUID, userAccountControl: '512', accountExpires: '9223372036854775807' };
    const user = await slapd.addUser(values);
    await tokensOf(user);
    const { body } = await server.admin('GET', `/users/${user.username}`);
    expect(body.sub).toBe('00112233-4455-6677-0819-202122232425');
  });

  it.each([
    [{ userAccountControl: '514' }, 400],
    [{ accountExpires: '132000000000000000' }, 400],
    [{ pwdAccountLockedTime: '000001010000Z' }, 400],
    [{ nsAccountLock: 'TRUE' }, 400],
    [{ pwdLastSet: '133000000000000000' }, 200],
  ])('ends the session with %j, and a refresh gets %d', async (values, status) => {
    const user = await slapd.addUser({ accountExpires: '0' });
    const [tokens, browser] = [await tokensOf(user), await new Visitor(server.url).signIn(user)];
    await slapd.change(user.dn, values);
    expect(await refreshed(tokens)).toBe(status);
    expect((await browser.request('/account')).location).toContain('/login');
    expect((await server.login(app, user, 'read')).status).toBe(status);
  });

  it("keeps its tokens and session when a stranger's guesses lock it", async () => {
    const user = await slapd.addUser();
    const [tokens, browser] = [await tokensOf(user), await new Visitor(server.url).signIn(user)];
    for (const password of ['one', 'two', 'three', user.password]) await expectRefused({ ...user, password });
    expect(await refreshed(tokens)).toBe(200);
    expect((await browser.request('/account')).status).toBe(200);
  });
});

describe('groups', () => {
  it('give admin power only by the setting', async () => {
    const user = await slapd.addUser();
    for (const name of [
      'PERENNIAL_ADMIN',
      'perennial_users',
      'ＰERENNIAL_CLIENTS',
      'a\\,STAFF',
      'STAFF',
      '研发',
      'ops',
    ])
      await slapd.addGroup(`cn=${name}`, user.dn);
    await slapd.add(`ou=own,${GROUPS}`, { objectClass: 'organizationalUnit' });
    await slapd.addGroup('cn=sign\\, in,ou=own', user.dn);
    expect((await seenAs(user)).authorities.sort()).toEqual(['ops', '研发']);
    await slapd.addGroup('cn=sign\\, in', user.dn);
    const { access_token } = (await server.refresh(app, (await tokensOf(user)).refresh_token)).body;
    const { authorities } = (await server.check(access_token)).body;
    expect(authorities.sort()).toEqual(['PERENNIAL_ADMIN', 'STAFF', 'ops', '研发']);
  });

  it('list POSIX members by uid, whatever the name is', async () => {
    const byMail = await startWith({
      PERENNIAL_LDAP_USER_FILTER: '(mail={username})',
      PERENNIAL_LDAP_GROUP_BASE: GROUPS,
    });
    const { password } = await slapd.addUser({ mail: 'alice@example.test' }, 'alice');
    await slapd.addUser({ mail: 'alice' });
    await slapd.add(`cn=no uid,${PEOPLE}`, {
      objectClass: 'inetOrgPerson',
      sn: 'One',
      mail: 'no-uid',
      userPassword: password,
    });
    await slapd.add(`cn=wheel,${GROUPS}`, { objectClass: 'posixGroup', gidNumber: '1', memberUid: 'alice' });
    const groupsOf = async (username: string) =>
      (await seenAs({ username, password }, byMail)).authorities ?? [];
    expect(await Promise.all(['alice@example.test', 'alice', 'no-uid'].map(groupsOf))).toEqual([
      ['wheel'],
      [],
      [],
    ]);
  });

  it('are searched for under the group base, all of them or none', async () => {
    const searching = await startWith({ PERENNIAL_LDAP_GROUP_BASE: GROUPS });
    const user = await slapd.addUser({}, uniqueName('ann'), `cn=Lee\\, Ann (*),${PEOPLE}`);
    await slapd.addGroup('cn=names', user.dn);
    await slapd.add(`cn=unique,${GROUPS}`, { objectClass: 'groupOfUniqueNames', uniqueMember: user.dn });
    await slapd.add(`cn=posix,${GROUPS}`, {
      objectClass: 'posixGroup',
      gidNumber: '7',
      memberUid: user.username,
    });
    expect((await seenAs(user, searching)).authorities.sort()).toEqual(['names', 'posix', 'unique']);

    const tokens = await tokensOf(user, searching);
    for (const name of ['four', 'five', 'six']) await slapd.addGroup(`cn=${name}`, user.dn);
    expect(await refreshed(tokens, searching)).toBe(503);
    await tokensOf(await slapd.addUser(), searching);
    await slapd.remove(`cn=six,${GROUPS}`);
    expect(await refreshed(tokens, searching)).toBe(200);
  });
});
