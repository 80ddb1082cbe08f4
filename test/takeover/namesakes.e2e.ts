import { createSecretKey, randomUUID } from 'node:crypto';
import { decodeJwt, SignJWT } from 'jose';
import { invalidGrant } from 'perennial-oauth';
import { AuthenticationCodec, tokenKey } from '@perennial/formats/spring';
import { codeOf, nextCode, secretOn } from '../account/authenticator';
import { ALL_GRANTS, DEVICE_GRANT, uniqueName } from '../support/api';
import { createDatabase } from '../support/database';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { answerIn, Visitor } from '../support/visitor';

/** Two back-office apps have the admins, every other app the shoppers. Within a table, a tenant has its own names. */
const person = (columns: string) => `
  SELECT ${columns} FROM admins WHERE name = :username AND :client_id IN ('office', 'reports') AND tenant = COALESCE(:param.tenant, 'main')
  UNION ALL
  SELECT ${columns} FROM shoppers WHERE name = :username AND COALESCE(:client_id, '') NOT IN ('office', 'reports') AND tenant = COALESCE(:param.tenant, 'main')`;
const byClient = (sql: string) => sql.replaceAll("COALESCE(:param.tenant, 'main')", "'main'");
const queries = (shape = (sql: string) => sql) => ({
  PERENNIAL_USER_QUERY: shape(person('name, password, 1')),
  PERENNIAL_USER_AUTHORITIES_QUERY: shape(person('role')),
  PERENNIAL_USER_ATTRIBUTES_QUERY: shape(person('id')),
  PERENNIAL_TOKEN_ATTRIBUTES: 'id',
});

async function install(options) {
  const database = await createDatabase();
  for (const table of ['admins', 'shoppers'])
    await database.script(
      `CREATE TABLE ${table} (id INT, name VARCHAR(50), password VARCHAR(50), role VARCHAR(50), tenant VARCHAR(50))`,
    );
  const server = await start({ database, ...(typeof options === 'function' ? options(database) : options) });
  const fields = {
    token_per_login: false,
    rotate_refresh_tokens: false,
    scope: ['read', 'openid'],
    authorized_grant_types: [...ALL_GRANTS, DEVICE_GRANT],
  };
  const add = (client_id: string) => server.addClient({ client_id, ...fields });
  return { server, office: await add('office'), reports: await add('reports'), shop: await add('shop') };
}

let server: TestServer;
let office, reports, shop;
let lastId = 0;

async function add(table: string, username: string, tenant = 'main') {
  const user = { id: ++lastId, username, password: uniqueName('password'), tenant };
  const row = [user.id, username, `{noop}${user.password}`, table, tenant];
  await server.database.query(`INSERT INTO ${table} VALUES (?, ?, ?, ?, ?)`, row);
  return user;
}

const login = (app, { username, password, tenant }, form = {}) =>
  server.token(app, { grant_type: 'password', username, password, tenant, scope: 'read', ...form });

async function holderOf({ status, body }) {
  if (status !== 200) return body.error_description;
  const { id, authorities } = (await server.check(body.access_token)).body;
  return `${authorities} ${id}`;
}

const ask = (visitor: Visitor, { client_id }, query = {}) =>
  visitor.authorize(client_id, { scope: 'read', ...query });
const leadsTo = ({ status, location }) =>
  status === 200 ? 'consent' : location.includes('code=') ? 'code' : new URL(location).pathname;

/** Gives the page that follows the password. */
async function signIn(app, { username, password, tenant }, visitor = new Visitor(server.url)) {
  const page = await visitor.request((await ask(visitor, app, { tenant })).location);
  const next = await visitor.request((await visitor.submit(page, { username, password })).location);
  return { visitor, next };
}

async function enrol(app, user) {
  const { visitor } = await signIn(app, user);
  const page = await visitor.request('/account/totp');
  const secret = secretOn(page);
  const form = { code: codeOf(secret), current_password: user.password };
  expect((await visitor.submit(page, form)).$('.recovery-codes code')).toHaveLength(10);
  return secret;
}

/** Takes our notes out of a stored refresh token, and makes further changes to its request. */
async function asSprings(refreshToken: string, changes = {}) {
  const [codec, id] = [new AuthenticationCodec('5.7'), tokenKey(refreshToken)];
  const [row] = await server.database.query(
    'SELECT authentication FROM oauth_refresh_token WHERE token_id = ?',
    [id],
  );
  const { request, user } = codec.decode(row.authentication);
  const blob = codec.encode({ request: { ...request, ...changes }, user, notes: {} });
  await server.database.query('UPDATE oauth_refresh_token SET authentication = ? WHERE token_id = ?', [
    blob,
    id,
  ]);
}

const isSignedIn = async ({ visitor }) => (await visitor.request('/account')).status === 200;

const userSource = (database) => ({
  async findUser(username, { clientId, parameters }) {
    const table = ['office', 'reports'].includes(clientId) ? 'admins' : 'shoppers';
    const [row] = await database.query(`SELECT * FROM ${table} WHERE name = ? AND tenant = ?`, [
      username,
      parameters.get('tenant') ?? 'main',
    ]);
    const record = row && { username, passwordHash: row.password, authorities: [row.role] };
    return record && { ...record, enabled: true, attributes: { id: row.id } };
  },
});
const fromSource = (database) => ({
  userSource: userSource(database),
  settings: { PERENNIAL_TOKEN_ATTRIBUTES: 'id' },
});

describe.each([
  ['tables by client', { settings: queries(byClient) }, 'client'],
  ['tables by parameter', { settings: queries() }, 'tenant'],
  ['a user source by client', fromSource, 'client'],
])('namesakes in %s', (_name, options, by) => {
  beforeAll(async () => void ({ server, office, reports, shop } = await install(options)));

  /** An admin, and somebody of the same name with the app that they use. */
  async function namesakes() {
    const name = uniqueName('kim');
    const admin = await add('admins', name);
    return by === 'client'
      ? { admin, other: await add('shoppers', name), app: shop, role: 'shoppers' }
      : { admin, other: await add('admins', name, 'branch'), app: office, role: 'admins' };
  }

  it('have tokens of their own, whatever a refresh claims', async () => {
    const { admin, other, app, role } = await namesakes();
    const [first, again, second] = [
      await login(office, admin),
      await login(office, admin),
      await login(app, other),
    ];
    const { refresh_token } = second.body;
    expect([
      again.body.access_token === first.body.access_token,
      await holderOf(first),
      await holderOf(second),
      await holderOf(await server.token(app, { grant_type: 'refresh_token', refresh_token, tenant: 'main' })),
      await holderOf(await server.refresh(office, first.body.refresh_token)),
      await holderOf(await login(office, { ...admin, password: other.password })),
    ]).toEqual([
      true,
      `admins ${admin.id}`,
      `${role} ${other.id}`,
      `${role} ${other.id}`,
      `admins ${admin.id}`,
      'Bad credentials',
    ]);
  });

  it("are told apart in a token of Spring's", async () => {
    const { other, app, role } = await namesakes();
    const { refresh_token } = (await login(app, other)).body;
    await asSprings(refresh_token);
    expect(await holderOf(await server.refresh(app, refresh_token))).toBe(`${role} ${other.id}`);
  });

  it('share no session, while two apps of one table do', async () => {
    const { admin, other, app } = await namesakes();
    const [asAdmin, asOther] = [await signIn(office, admin), await signIn(app, other)];
    const { code } = await asAdmin.visitor.approve('reports', { scope: 'read' });
    const silently = { tenant: 'main', scope: 'openid', prompt: 'none' };
    expect([
      await holderOf(await server.redeem(reports, code)),
      leadsTo(await ask(asOther.visitor, office, { tenant: 'main' })),
      answerIn(await ask(asOther.visitor, office, silently)).error,
      await isSignedIn(asOther),
    ]).toEqual([`admins ${admin.id}`, '/login', 'login_required', true]);

    const form = {
      session: 'others',
      _csrf: (await asOther.visitor.request('/account')).$('[name=_csrf]').val() as string,
    };
    const second = await signIn(app, other);
    await asOther.visitor.request('/account', { method: 'POST', body: new URLSearchParams(form) });
    expect([await isSignedIn(asAdmin), await isSignedIn(second)]).toEqual([true, false]);
  });

  it("neither see nor withdraw each other's approvals", async () => {
    const { admin, other, app } = await namesakes();
    const asAdmin = await signIn(office, admin);
    const { code } = answerIn(await asAdmin.visitor.submit(asAdmin.next, { decision: 'allow_all' }));
    const { body: admins } = await server.redeem(office, code);
    const { visitor, next } = await signIn(app, other);
    const account = await visitor.request('/account');
    expect([leadsTo(next), account.$('[name=client_id]').length]).toEqual(['consent', 0]);

    const { body: own } = await server.redeem(
      app,
      (await visitor.approve(app.client_id, { scope: 'read' })).code,
    );
    for (const { client_id } of [office, app]) {
      const form = { client_id, _csrf: account.$('[name=_csrf]').val() as string };
      await visitor.request('/account', { method: 'POST', body: new URLSearchParams(form) });
    }
    expect([
      await server.isLive(admins.access_token),
      leadsTo(await ask(asAdmin.visitor, office)),
      await server.isLive(own.access_token),
      (await server.refresh(app, own.refresh_token)).status,
      leadsTo(await ask(visitor, app)),
    ]).toEqual([true, 'code', false, 400, 'consent']);
  });

  it('have second factors of their own, which no other app or spelling gets round', async () => {
    const { admin, other, app } = await namesakes();
    const adminsSecret = await enrol(office, admin);
    const statuses = async () => [(await login(office, admin)).status, (await login(app, other)).status];
    expect([
      await statuses(),
      (await login(reports, admin)).status,
      (await login(office, { ...admin, tenant: undefined })).status,
    ]).toEqual([[400, 200], 400, 400]);

    await enrol(app, other);
    const { visitor, next } = await signIn(app, other);
    expect((await visitor.submit(next, { code: nextCode(adminsSecret) })).status).toBe(401);

    const path = `/users/${admin.username}/second-factor`;
    const refusal = await server.admin('DELETE', path);
    const context = refusal.body.detail.split(/[:,] /).find((each) => /^client_id=shop|branch/.test(each));
    await server.admin('DELETE', `${path}?login_context=${encodeURIComponent(context)}`);
    expect([refusal.status, await statuses()]).toEqual([409, [400, 200]]);
    await server.admin('DELETE', path);
    expect(await statuses()).toEqual([200, 200]);
  });

  it("cannot clear the guesses at each other's password", async () => {
    const { admin, other, app } = await namesakes();
    for (let round = 0; round < 10; round++) {
      await login(app, other);
      await login(office, { ...admin, password: 'guess' });
    }
    expect((await login(office, admin)).status).toBe(429);
  });

  if (by === 'client')
    it("sign in for a device as its client's user", async () => {
      const { admin, other } = await namesakes();
      const { body: device } = await server.beginDevice(office, { scope: 'read' });
      const { visitor } = await signIn(shop, other);
      const page = await visitor.request((await visitor.request(device.verification_uri_complete)).location);
      const consent = await visitor.request((await visitor.submit(page, admin)).location);
      await visitor.submit(consent, { decision: 'allow_all' });
      expect([
        device.verification_uri,
        await holderOf(await server.poll(office, device.device_code)),
      ]).toEqual([`${server.url}/device?client_id=office`, `admins ${admin.id}`]);
    });
  if (by === 'tenant')
    it("gain nothing by a token of Spring's that has not kept the parameter", async () => {
      const { other } = await namesakes();
      await server.database.query("UPDATE admins SET role = 'clerks' WHERE id = ?", [other.id]);
      const { refresh_token } = (await login(office, other)).body;
      await asSprings(refresh_token, { parameters: new Map() });
      expect(await holderOf(await server.refresh(office, refresh_token))).toBe('Invalid refresh token');
    });

  if (by === 'tenant')
    it('have different subjects in one app', async () => {
      const { admin, other } = await namesakes();
      const subjects = [];
      for (const user of [admin, other, admin]) {
        const { visitor } = await signIn(office, user);
        const { code } = await visitor.approve('office', { scope: 'openid' });
        subjects.push(decodeJwt((await server.redeem(office, code)).body.id_token).sub);
      }
      expect(subjects.map((each) => subjects.indexOf(each))).toEqual([0, 1, 0]);
    });
});

it("refreshes a JWT of Spring's that lacks the parameter only as the person whom it shows", async () => {
  const key = 'a secret that the services know as well';
  const settings = { ...queries(), PERENNIAL_TOKEN_STORE: 'jwt', PERENNIAL_JWT_KEY: key };
  ({ server, office } = await install({ settings }));
  const [admin, other] = [await add('admins', 'kim'), await add('admins', 'kim', 'branch')];
  const refreshed = async (claims) => {
    const standard = { client_id: 'office', user_name: 'kim', scope: ['read'], authorities: ['admins'] };
    const jwt = new SignJWT({ ...standard, jti: randomUUID(), ati: randomUUID(), ...claims });
    const signed = await jwt.setProtectedHeader({ alg: 'HS256' }).sign(createSecretKey(Buffer.from(key)));
    const answer = await server.refresh(office, signed);
    return answer.status === 200 ? holderOf(answer) : answer.body.error;
  };
  expect([
    await refreshed({ id: admin.id }),
    await refreshed({ id: other.id, tenant: 'branch' }),
    await refreshed({ id: other.id }),
    await refreshed({ authorities: ['guests'] }),
  ]).toEqual([`admins ${admin.id}`, `admins ${other.id}`, 'invalid_grant', 'invalid_grant']);
});

it('shows a source no credential, and stores all that it was shown', async () => {
  const seen = [];
  const findUser = async (username, login) => {
    seen.push({ clientId: login.clientId, ...Object.fromEntries(login.parameters) });
    return { username, enabled: true, authorities: [], passwordHash: '{noop}secret' };
  };
  server = await start({ userSource: { findUser } });
  const app = await server.addClient();
  const user = { username: 'kim', password: 'secret', tenant: 'a' };
  const { body } = await login(app, user, { org_code: 'b', sms_code: '123456', pass: 'hunter2' });
  await server.token(app, { grant_type: 'refresh_token', refresh_token: body.refresh_token, tenant: 'c' });
  const shown = {
    clientId: app.client_id,
    grant_type: 'password',
    username: 'kim',
    scope: 'read',
    tenant: 'a',
    org_code: 'b',
  };
  expect(seen).toEqual([shown, shown]);
  expect((await login(app, user, { org_code: 'b'.repeat(1000) })).body).toEqual({
    error: 'invalid_request',
    error_description: 'The parameters that select the user are too long',
  });
});

async function withdraw(visitor: Visitor, { client_id }) {
  const account = await visitor.request('/account');
  const body = new URLSearchParams({ client_id, _csrf: account.$('[name=_csrf]').val() as string });
  await visitor.request('/account', { method: 'POST', body });
  return account.$('[name=client_id]').length;
}

describe('where tenants give a sub', () => {
  const key = 'a secret that the services know as well';
  const guest = {
    type: 'guest',
    throttleBy: 'username',
    async exchange({ parameters, issue }) {
      if (parameters.get('pin') !== '1') throw invalidGrant('Wrong PIN');
      return issue({ username: parameters.get('username'), authorities: ['guests'] });
    },
  };
  beforeAll(async () => {
    const settings = {
      ...queries(),
      PERENNIAL_USER_ATTRIBUTES_QUERY: person('id, id AS sub'),
      PERENNIAL_USER_SOURCES: 'built_in,query',
      PERENNIAL_TOKEN_STORE: 'jwt',
      PERENNIAL_JWT_KEY: key,
    };
    ({ server, office, shop } = await install({ settings, grants: [guest] }));
  });

  it("lets a user withdraw an app that has spelt their tenant otherwise, with Spring's JWTs", async () => {
    const user = await add('shoppers', uniqueName('kim'));
    const visitor = await new Visitor(server.url).signIn(user);
    const { body } = await server.redeem(
      shop,
      (await visitor.approve('shop', { scope: 'read', tenant: 'main' })).code,
    );
    const claims = {
      client_id: 'shop',
      user_name: user.username,
      scope: ['read'],
      authorities: ['shoppers'],
      jti: 'r',
      ati: 'a',
    };
    const springs = await new SignJWT(claims)
      .setProtectedHeader({ alg: 'HS256' })
      .sign(createSecretKey(Buffer.from(key)));
    expect([
      (await server.refresh(shop, springs)).status,
      await withdraw(visitor, shop),
      await server.isLive(body.access_token),
      (await server.refresh(shop, springs)).status,
    ]).toEqual([200, 1, false, 400]);
  });

  it("gives nobody another's apps for a name that looks like an approver's", async () => {
    const user = await add('shoppers', uniqueName('kim'));
    const { visitor } = await signIn(shop, user);
    const { body } = await server.redeem(shop, (await visitor.approve('shop', { scope: 'read' })).code);
    const [{ userId }] = await server.database.query(
      'SELECT userId FROM oauth_approvals WHERE userId LIKE ?',
      [`${user.username}%`],
    );
    const poser = await new Visitor(server.url).signIn(await server.addUser({ username: userId }));
    expect([await withdraw(poser, shop), await server.isLive(body.access_token)]).toEqual([0, true]);
  });

  it("takes an admin's word on approvals under the bare name", async () => {
    const user = await add('shoppers', uniqueName('kim'), 'branch');
    const { visitor } = await signIn(shop, user);
    const grant = async () =>
      (await server.redeem(shop, (await visitor.approve('shop', { scope: 'read' })).code)).body.access_token;
    const [token, path] = [await grant(), `/approvals?user_name=${user.username}&client_id=shop`];
    await (
      await signIn(shop, await add('shoppers', user.username, 'third'))
    ).visitor.approve('shop', { scope: 'read' });
    const approval = { user_name: user.username, client_id: 'shop', scope: 'read' };
    expect([
      (await server.admin('GET', path)).body.items.length,
      (await server.admin('DELETE', path)).status,
      (await server.admin('GET', path)).body.items.length,
      await server.isLive(token),
      leadsTo(await ask(visitor, shop)),
      (await server.admin('POST', '/approvals', approval)).status,
      (await server.admin('POST', '/approvals', { ...approval, login_context: 'param.tenant=branch' }))
        .status,
      leadsTo(await ask(visitor, shop)),
    ]).toEqual([2, 204, 0, false, 'consent', 400, 201, 'code']);
  });

  it('passes no second factor on when its user leaves their table', async () => {
    const name = uniqueName('kim');
    const [admin, shopper] = [await add('admins', name), await add('shoppers', name)];
    await enrol(shop, shopper);
    await server.database.query('DELETE FROM shoppers WHERE id = ?', [shopper.id]);
    expect((await login(office, admin)).status).toBe(200);
  });

  it('asks for the second factor of one who has a password for each client', async () => {
    const admin = await add('admins', uniqueName('kim'));
    await server.database.query("INSERT INTO shoppers VALUES (?, ?, '{noop}other', 'admins', 'main')", [
      admin.id,
      admin.username,
    ]);
    await enrol(office, admin);
    expect((await login(shop, { ...admin, password: 'other' })).body.error_description).toMatch(
      /second factor/,
    );
  });

  it("refreshes a grant's own user as nobody else, and lets no namesake clear its count", async () => {
    const { username } = await add('shoppers', uniqueName('kim'));
    const app = await server.addClient({ authorized_grant_types: ['guest', 'refresh_token'] });
    const attempt = (tenant: string, pin: string) =>
      server.token(app, { grant_type: 'guest', username, tenant, pin });
    expect((await server.refresh(app, (await attempt('branch', '1')).body.refresh_token)).status).toBe(400);
    for (let round = 0; round < 10; round++) {
      await attempt('branch', '1');
      await attempt('main', 'guess');
    }
    expect((await attempt('main', '1')).status).toBe(429);
  });

  it("creates no built-in user over any client's", async () => {
    const { username } = await add('admins', uniqueName('kim'));
    expect((await server.admin('POST', '/users', { username, password: 'correct horse' })).status).toBe(409);
  });
});

it('tells namesakes without a hash apart by their ids', async () => {
  const options = (database) => {
    const { findUser } = userSource(database);
    const withoutHash = async (name, context) => {
      const { passwordHash, ...user } = (await findUser(name, context)) ?? {};
      return passwordHash && { ...user, expected: passwordHash };
    };
    return {
      userSource: {
        findUser: withoutHash,
        verifyPassword: async ({ expected }, typed) => expected === `{noop}${typed}`,
      },
    };
  };
  ({ server, office, shop } = await install(options));
  const [admin, shopper] = [await add('admins', 'kim'), await add('shoppers', 'kim')];
  const { body } = await login(office, admin);
  const { visitor } = await signIn(shop, shopper);
  expect([
    leadsTo(await ask(visitor, office)),
    await withdraw(visitor, office),
    await server.isLive(body.access_token),
  ]).toEqual(['/login', 0, true]);
});

describe('a source that walks the parameters, and for the office alone', () => {
  let state: { isAway?: boolean; hasSub?: boolean; clients?: string[]; newRoles?: string[] };
  beforeEach(() => void (state = { hasSub: true, clients: ['office', 'reports', 'shop'] }));
  beforeAll(async () => {
    const source = (database) => ({
      async findUser(username, { clientId, parameters }) {
        if (state.isAway) throw new Error('The directory is away');
        const { tenant = 'main' } = clientId === 'office' ? Object.fromEntries<string>(parameters) : {};
        const [row] = await database.query('SELECT * FROM admins WHERE name = ? AND tenant = ?', [
          username,
          tenant,
        ]);
        if (!row || !state.clients.includes(clientId)) return undefined;
        const attributes = { id: row.id, sub: state.hasSub ? row.id : undefined };
        return {
          username,
          enabled: true,
          passwordHash: row.password,
          authorities: [tenant, ...(state.newRoles ?? [])],
          attributes,
        };
      },
    });
    ({ server, office, reports, shop } = await install((database) => ({ userSource: source(database) })));
  });
  const grant = async (visitor: Visitor, app) =>
    (await server.redeem(app, (await visitor.approve(app.client_id, { scope: 'read' })).code)).body;

  it("gives a token of Spring's without the parameter no namesake's roles", async () => {
    const { username } = await add('admins', uniqueName('kim'));
    const { refresh_token } = (await login(office, await add('admins', username, 'branch'))).body;
    await asSprings(refresh_token, { parameters: new Map() });
    expect((await server.refresh(office, refresh_token)).status).toBe(400);
  });

  it.each([
    ['office', 'shop'],
    ['shop', 'office'],
  ])('lets a session of %s withdraw %s', async (first, second) => {
    const apps = { office, shop };
    const { visitor } = await signIn(apps[first], await add('admins', uniqueName('kim')));
    const { access_token } = await grant(visitor, apps[second]);
    expect([
      await withdraw(visitor, apps[second]),
      await server.isLive(access_token),
      leadsTo(await ask(visitor, apps[second])),
    ]).toEqual([1, false, 'consent']);
  });

  it("ends a user's own token of Spring's, though they have gained a role since", async () => {
    const user = await add('admins', uniqueName('kim'), 'branch');
    const { refresh_token } = (await login(office, user)).body;
    await server.database.query('DELETE FROM oauth_access_token WHERE user_name = ?', [user.username]);
    await asSprings(refresh_token);
    state.newRoles = ['BOSS'];
    await withdraw((await signIn(office, user)).visitor, office);
    state.newRoles = [];
    expect((await server.refresh(office, refresh_token)).status).toBe(400);
  });

  it("ends one namesake's tokens while it is away", async () => {
    const kept = await add('admins', uniqueName('kim'));
    const { visitor } = await signIn(office, await add('admins', kept.username, 'branch'));
    const tokens = [await grant(visitor, office), (await login(office, kept)).body];
    const [{ user_name }] = (await server.admin('GET', `/approvals?user_name=${kept.username}`)).body.items;
    state.isAway = true;
    const { status } = await server.admin(
      'DELETE',
      `/approvals?${new URLSearchParams({ user_name, client_id: 'office' })}`,
    );
    expect([
      status,
      ...(await Promise.all(tokens.map(({ access_token }) => server.isLive(access_token)))),
    ]).toEqual([204, false, true]);
  });

  it('keeps a second factor from before it gave a sub, when the client of its last use has gone', async () => {
    state.hasSub = false;
    const user = await add('admins', uniqueName('kim'));
    await enrol(reports, user);
    state = { hasSub: true, clients: ['shop'] };
    expect((await login(shop, user)).body.error_description).toMatch(/second factor/);
  });
});
