import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Credentials } from '../support/api';
import { eventually, inParallel, scratchFolder } from '../support/helpers';
import { bearer, send } from '../support/http';
import { createServableDatabase } from '../support/migrated-database';
import { cli, spawnServer } from '../support/process';
import { relayTo } from '../support/relay';
import { start } from '../support/server';
import type { SettingValues, TestServer } from '../support/server';
import { Visitor } from '../support/visitor';
import { addUpstream, company } from '../upstreams/provider';
import { GROUPS, SERVICE, startSlapd, SUFFIX } from './slapd';
import type { Slapd } from './slapd';

let slapd: Slapd, first: TestServer, app: Credentials, user: Awaited<ReturnType<Slapd['addUser']>>;
const startWith = (settings: SettingValues) =>
  start({
    database: first?.database,
    settings: { ...slapd.settings, PERENNIAL_LOG_LEVEL: 'silent', ...settings },
  });
const startTlsAt = (url: string) => `${url}?ssl-ca=${slapd.certificate}`;

beforeAll(async () => {
  slapd = await startSlapd();
  user = await slapd.addUser();
  first = await startWith({});
  app = await first.addClient();
});

it.each(['down', 'hung'] as const)(
  'answers 503 and ends nothing while the directory is %s',
  async (state) => {
    const relay = await relayTo(slapd.url);
    const server = await startWith({
      PERENNIAL_LDAP_URL: relay.url,
      PERENNIAL_LDAP_TIMEOUT_MS: '3000',
      PERENNIAL_MAX_FAILURES: '2',
    });
    const email = `${state}@example.test`;
    const builtIn = await server.addUser({ attributes: { email, email_verified: true } });
    const helpdesk = await server.addClient({
      scope: ['perennial:users'],
      authorized_grant_types: ['client_credentials'],
    });
    const tokens = (await server.login(app, user)).body;
    const [browser, other] = await inParallel(2, () => new Visitor(server.url).signIn(user));

    relay.set(state);
    const logins = await inParallel(20, () => server.login(app, user));
    const visitor = new Visitor(server.url);
    const answers = [
      ...logins,
      await server.refresh(app, tokens.refresh_token),
      await browser.request('/account'),
      await visitor.submit(await visitor.request('/login'), user),
      await server.admin('POST', '/users', { username: 'newcomer' }),
      // It may be the password of somebody in the directory who has that address.
      await server.login(app, { username: email, password: 'wrong' }),
    ];
    expect(answers.map(({ status }) => status)).toEqual(answers.map(() => 503));
    expect(await server.isLive(tokens.access_token)).toBe(true);

    for (const username of [builtIn.username, builtIn.username.toUpperCase(), email]) {
      const { body } = await server.login(app, { ...builtIn, username });
      expect((await server.refresh(app, body.refresh_token)).status).toBe(200);
    }
    await other.signIn(builtIn);
    expect((await other.request('/account')).status).toBe(200);
    expect((await other.submit(await other.request('/logout'))).status).toBe(303);
    const asHelpdesk = bearer((await server.token(helpdesk)).body.access_token);
    const ended = await send(`${server.url}/admin/tokens?user_name=${builtIn.username}`, {
      method: 'DELETE',
      headers: asHelpdesk,
    });
    expect(ended.status).toBe(200);
    const disabled = await server.admin(
      'PATCH',
      `/users/${builtIn.username}`,
      { enabled: false },
      asHelpdesk,
    );
    expect(disabled.status).toBe(200);

    relay.set('up');
    await eventually(async () => expect((await server.refresh(app, tokens.refresh_token)).status).toBe(200));
    expect((await browser.request('/account')).status).toBe(200);
    expect((await server.login(app, user)).status).toBe(200);
  },
);

it('shows the login page in an outage to a browser whose login has a stage to go', async () => {
  const relay = await relayTo(slapd.url);
  const server = await startWith({ PERENNIAL_LDAP_URL: relay.url, PERENNIAL_REQUIRE_SECOND_FACTOR: 'all' });
  const browser = await new Visitor(server.url).signIn(user);
  const builtIn = await server.addUser();
  relay.set('down');
  expect((await browser.request('/account/totp')).status).toBe(503);
  await browser.signIn(builtIn);
  expect((await browser.request('/account/totp')).status).toBe(200);
});

it('lets somebody in by a provider for the first time in an outage', async () => {
  const [relay, corp] = [await relayTo(slapd.url), await company()];
  const server = await startWith({ PERENNIAL_LDAP_URL: relay.url });
  const upstream = await addUpstream(server, { issuer: corp.issuer, allowed_domains: ['corp.test'] });
  relay.set('down');
  const { visitor } = await corp.signIn(server, upstream, corp.hire());
  expect((await visitor.request('/account')).status).toBe(200);
});

it("lets an admin end a user's sessions and tokens in an outage", async () => {
  const [relay, leaver] = [await relayTo(slapd.url), await slapd.addUser()];
  const server = await startWith({ PERENNIAL_LDAP_URL: relay.url });
  const tokens = (await server.login(app, leaver)).body;
  const browser = await new Visitor(server.url).signIn(leaver);
  relay.set('down');
  expect((await server.admin('DELETE', `/users/${leaver.username}/sessions`)).body).toEqual({ sessions: 1 });
  expect((await browser.request('/account')).location).toContain('/login');
  expect((await server.admin('DELETE', `/tokens?user_name=${leaver.username}`)).status).toBe(200);
  expect(await server.isLive(tokens.access_token)).toBe(false);
});

it('reuses a few connections, and makes them anew with StartTLS and the bind', async () => {
  const relay = await relayTo(slapd.url);
  const server = await startWith({ PERENNIAL_LDAP_URL: startTlsAt(relay.url) });
  const lookUp = async () => expect((await server.admin('GET', `/users/${user.username}`)).status).toBe(200);
  await lookUp();
  await inParallel(60, lookUp);
  expect(relay.accepted()).toBeLessThanOrEqual(8);

  for (const drop of [() => relay.forget('reset'), () => [relay.set('down'), relay.set('up')]]) {
    const from = slapd.log().length;
    drop();
    expect((await server.login(app, user)).status).toBe(200);
    const binds = () => [
      ...slapd
        .log()
        .slice(from)
        .matchAll(/BIND dn="(.*)" mech=SIMPLE .* ssf=(\d+)/g),
    ];
    await eventually(() =>
      expect(binds().map(([, dn, strength]) => [dn, Number(strength) > 0])).toEqual([
        [SERVICE.dn, true],
        [user.dn, true],
      ]),
    );
  }
});

it.each<[string, number, () => SettingValues]>([
  ['LDAPS', 200, () => ({ PERENNIAL_LDAP_URL: startTlsAt(slapd.tlsUrl) })],
  ['no service account', 200, () => ({ PERENNIAL_LDAP_BIND_DN: '', PERENNIAL_LDAP_BIND_PASSWORD: '' })],
  ['LDAPS with an unknown CA', 503, () => ({ PERENNIAL_LDAP_URL: slapd.tlsUrl })],
  [
    'StartTLS with an unknown CA',
    503,
    () => ({ PERENNIAL_LDAP_URL: `${slapd.url}?sslMode=VERIFY_IDENTITY` }),
  ],
  [
    "another host's certificate",
    503,
    () => ({ PERENNIAL_LDAP_URL: startTlsAt(slapd.url.replace('127.0.0.1', 'localhost')) }),
  ],
  ['a wrong user base', 503, () => ({ PERENNIAL_LDAP_USER_BASE: `ou=nobody,${SUFFIX}` })],
  ['a wrong group base', 503, () => ({ PERENNIAL_LDAP_GROUP_BASE: `ou=nothing,${SUFFIX}` })],
])('with %s, a login gets %d', async (_name, status, settings) => {
  const server = await startWith(settings());
  expect((await server.login(app, user)).status).toBe(status);
  await server.close();
});

it('starts and makes admins with a refused service account, and says so without its password', async () => {
  const [database, file] = [await createServableDatabase(), join(scratchFolder(), 'password')];
  const { dn } = await slapd.addUser();
  writeFileSync(file, 'last year’s password\n');
  const settings = {
    ...slapd.settings,
    PERENNIAL_LDAP_BIND_DN: dn,
    PERENNIAL_LDAP_BIND_PASSWORD: '',
    PERENNIAL_LDAP_BIND_PASSWORD_FILE: file,
    PERENNIAL_CONSOLE: 'true',
    PERENNIAL_LOG_LEVEL: 'debug',
  };
  const server = await spawnServer(database, settings);
  await server.printed(/console-admin/);
  expect((await server.login(await server.addClient(), user)).status).toBe(503);
  const [served, admin, doctor] = await Promise.all([
    server.stop(),
    cli(database, ['admin', 'user', 'rescuer'], settings),
    cli(database, ['doctor', '--json'], settings),
  ]);
  expect([served.code, admin.code, doctor.code]).toEqual([0, 0, 1]);
  expect(served.stderr).toContain('refused PERENNIAL_LDAP_BIND_DN');
  expect(JSON.parse(doctor.stdout).findings).toContainEqual(
    expect.objectContaining({ severity: 'blocker', code: 'ldap_unavailable' }),
  );
  expect(JSON.stringify([served, admin, doctor])).not.toContain('last year');
});

it('has doctor report a filter that finds nobody, a missing group and an outage, with tokens stored', async () => {
  await slapd.addGroup('cn=there');
  await first.login(app, user);
  const findingsWith = async (settings: SettingValues) => {
    const { stdout } = await cli(first.database, ['doctor', '--json'], { ...slapd.settings, ...settings });
    return JSON.parse(stdout).findings.flatMap(({ code, message }) =>
      code === 'cannot_start' ? message : code.startsWith('ldap') ? code : [],
    );
  };
  const relay = await relayTo(slapd.url);
  relay.set('down');
  const findings = await Promise.all([
    findingsWith({
      PERENNIAL_LDAP_USER_FILTER: 'sAMAccountName={username}',
      PERENNIAL_LDAP_GROUP_BASE: GROUPS,
      PERENNIAL_LDAP_GROUP_AUTHORITIES: `A=cn=there,${GROUPS};B=cn=missing,${GROUPS}`,
    }),
    findingsWith({ PERENNIAL_LDAP_URL: relay.url }),
  ]);
  expect(findings).toEqual([['ldap_users', 'ldap_group'], ['ldap_unavailable']]);
});

it.each([
  ['PERENNIAL_LDAP_USER_FILTER', '(&(uid={username})', 'is not an LDAP filter'],
  ['PERENNIAL_LDAP_USER_FILTER', '(&(uid={username})(title=\\fc))', 'is not an LDAP filter'],
  ['PERENNIAL_LDAP_USER_BASE', 'example.test', 'has "example.test", which is no DN'],
])('does not start with %s=%s', async (name, value, problem) => {
  await expect(startWith({ [name]: value })).rejects.toThrow(`${name} ${problem}`);
});
