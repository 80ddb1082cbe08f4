import { decodeJwt } from 'jose';
import { TOTP } from 'otpauth';
import { isSignedIn, recoveryCodesOn, secretOn } from '../account/authenticator';
import { eventsOf } from '../events/support';
import { addApp } from '../openid/provider';
import { inParallel, travel } from '../support/helpers';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { answerIn, Visitor } from '../support/visitor';
import { addUpstream, company, gitHub, travelOn } from './provider';
import type { Company } from './provider';

let server: TestServer;
let corp: Company;
let upstream, app, plainPage: string;

const pageOf = async () =>
  (await new Visitor(server.url).request('/login')).text.replace(/name="_csrf".*/, '');
const addCorp = (fields: object = {}) =>
  addUpstream(server, {
    issuer: corp.issuer,
    allowed_domains: ['corp.test'],
    authorities_claim: 'groups',
    ...fields,
  });

beforeAll(async () => {
  [server, corp] = [await start(), await company()];
  plainPage = await pageOf();
  upstream = await addCorp({ name: 'Corp <&>', authority_mapping: { 'it-leads': ['PERENNIAL_ADMIN'] } });
  app = await addApp(server, { autoapprove: true, claims_in_id_token: true });
});

const signIn = (person, by = upstream, visitor?: Visitor) => corp.signIn(server, by, person, visitor);
const nameIn = ({ last }) => last.$('.lead').text().replace('Signed in as ', '');
const read = async (name: string) => (await server.admin('GET', `/users/${encodeURIComponent(name)}`)).body;
const patch = (name: string, fields: object) =>
  server.admin('PATCH', `/users/${encodeURIComponent(name)}`, fields);

/** From the app, by the login page's button. Gives the last answer. */
async function fromApp(visitor: Visitor, person, query: object = {}, to = app) {
  const page = await visitor.onward(
    await visitor.authorize(to.client_id, { scope: 'openid email groups', ...query }),
  );
  if (page.location) return page;
  corp.typing = person;
  return travelOn(visitor, await visitor.request(page.$(`a[href*="${upstream.id}"]`).attr('href')));
}

async function tokensOf(visitor: Visitor, person, query?: object, to = app) {
  const { body } = await server.redeem(to, answerIn(await fromApp(visitor, person, query, to)).code);
  return { ...body, claims: decodeJwt(body.id_token) };
}

it('signs a user in to an OpenID app, and makes them with their profile', async () => {
  const person = corp.hire({ preferred_username: 'ann.lee', groups: ['DEV', 'ops team'], locale: 'en' });
  const visitor = new Visitor(server.url);
  expect((await visitor.request('/login')).$('#upstreams a').text()).toBe('Sign in with Corp <&>');
  const { claims } = await tokensOf(visitor, person);
  expect(claims).toMatchObject({
    amr: ['fed'],
    email: person.email,
    email_verified: true,
    groups: ['DEV', 'ops team'],
  });
  expect(corp.requests.at(-1)).toMatchObject({
    code_challenge_method: 'S256',
    scope: 'openid profile email groups',
  });
  const user = await read(`ann.lee@${upstream.id}`);
  expect(user).toMatchObject({
    sub: claims.sub,
    has_password: false,
    attributes: { name: 'Ann', locale: 'en' },
  });
  expect(await eventsOf(server, { user_name: user.username, type: 'user_arrived' })).toHaveLength(1);
});

it('shows nothing of it on a server without one', async () => {
  expect(plainPage).not.toMatch(/upstream|Sign in with|<script/);
  expect((await new Visitor(server.url).request('/login/upstream/absent')).status).toBe(404);
});

describe('a person', () => {
  it('is their subject, whatever their name or address becomes, and keeps what an admin has added', async () => {
    const person = corp.hire({ groups: ['DEV', 'OPS'], locale: 'en' });
    const name = nameIn(await signIn(person));
    await patch(name, {
      authorities: ['DEV', 'OPS', 'ON_CALL'],
      attributes: { desk: '4' },
      username: 'renamed',
    });
    Object.assign(person, { email: 'married@corp.test', groups: ['OPS', 'LEADS'], locale: undefined });
    expect(nameIn(await signIn(person))).toBe('renamed');
    const { authorities, attributes } = await read('renamed');
    expect([authorities, attributes]).toEqual([
      ['ON_CALL', 'OPS', 'LEADS'],
      { desk: '4', name: 'Ann', email: 'married@corp.test', email_verified: true },
    ]);
  });

  it("never becomes a namesake, takes no local user's address, and gets no name that somebody has had", async () => {
    const email = 'boss@corp.test';
    const local = await server.addUser({ username: 'boss', attributes: { email, email_verified: true } });
    await server.addUser({ username: `BOSS-2@${upstream.id}` });
    const arrive = async () => nameIn(await signIn(corp.hire({ email, preferred_username: 'boss' })));
    const first = await arrive();
    await server.admin('DELETE', `/users/${first}`);
    expect([first, await arrive()]).toEqual([`boss@${upstream.id}`, `boss-3@${upstream.id}`]);
    await new Visitor(server.url).signIn({ ...local, username: email });
  });

  it('is made once by first logins that race', async () => {
    const person = corp.hire();
    const names = (await inParallel(4, () => signIn(person))).map(nameIn);
    expect(new Set(names).size).toBe(1);
    expect(await server.listAll(`/users?q=${person.email}`)).toHaveLength(1);
  });

  it('is another at another issuer', async () => {
    const [other, person] = [await company(), corp.hire()];
    const second = await addUpstream(server, { issuer: other.issuer, allowed_domains: ['*'] });
    const names = [await signIn(person), await other.signIn(server, second, other.hire(person))].map(nameIn);
    expect((await read(names[0])).sub).not.toBe((await read(names[1])).sub);
  });

  it('can give themselves no password', async () => {
    const { visitor, last } = await signIn(corp.hire());
    expect(last.$('a[href$="/account/password"]')).toHaveLength(0);
    expect((await visitor.request('/account/password')).location).toBe(`${server.url}/account`);
  });
});

it.each<[object, boolean]>([
  [{ email: 'a@CORP.test' }, true],
  [{ email: 'a@elsewhere.test', hd: 'corp.test' }, false],
  [{ email_verified: false }, false],
  [{ email_verified: undefined }, false],
  [{ email: undefined }, false],
  [{ email: 'a@evilcorp.test' }, false],
  [{ email: 'a@sub.corp.test' }, false],
  [{ email: 'a@evil.test@corp.test' }, false],
])('goes by a domain that the provider vouches for: %j', async (claims, isIn) => {
  const before = await server.database.count('perennial_users');
  const { visitor, last } = await signIn(corp.hire(claims));
  expect([last.status, await isSignedIn(visitor), await server.database.count('perennial_users')]).toEqual(
    isIn ? [200, true, before + 1] : [403, false, before],
  );
});

it('offers somebody who is not admitted another account, and goes on to the app with that', async () => {
  const visitor = new Visitor(server.url);
  const refused = await fromApp(visitor, corp.hire({ email: 'me@private.test' }));
  corp.typing = corp.hire();
  const retry = await visitor.request(refused.$('#retry').attr('href'));
  const chosen = await travelOn(visitor, retry);
  // This provider signs the earlier account out by a form that sends itself.
  const onward = chosen.location ? chosen : await travelOn(visitor, await visitor.submit(chosen));
  expect(answerIn(onward)).toHaveProperty('code');
});

it('makes an admin only by the mapping, and ends an app with its group', async () => {
  const person = corp.hire({
    groups: ['PERENNIAL_ADMIN', 'perennial_users', 'x PERENNIAL_ADMIN', 'a,b', 'DEV'],
  });
  const git = await addApp(server, { autoapprove: true, allowed_authorities: ['DEV'] });
  const { access_token } = await tokensOf(new Visitor(server.url), person, {}, git);
  const name = (await server.check(access_token)).body.user_name;
  expect((await read(name)).authorities).toEqual(['DEV']);
  person.groups = ['it-leads'];
  await signIn(person);
  expect([(await read(name)).authorities, await server.isLive(access_token)]).toEqual([
    ['it-leads', 'PERENNIAL_ADMIN'],
    false,
  ]);
});

it('reads groups from a nested claim', async () => {
  const nested = await addCorp({ authorities_claim: 'realm.roles' });
  const name = nameIn(await signIn(corp.hire({ realm: { roles: ['A'] } }), nested));
  expect((await read(name)).authorities).toEqual(['A']);
});

describe('leaving', () => {
  async function signedIn() {
    const [person, visitor] = [corp.hire(), new Visitor(server.url)];
    const { refresh_token, access_token } = await tokensOf(visitor, person);
    const name = (await server.check(access_token)).body.user_name;
    const refreshes = async () => (await server.refresh(app, refresh_token)).status === 200;
    return { person, visitor, name, refreshes };
  }

  it('holds if they are disabled here', async () => {
    const { person, name, refreshes } = await signedIn();
    await patch(name, { enabled: false });
    const { visitor, last } = await signIn(person);
    expect([last.status, await isSignedIn(visitor), await refreshes()]).toEqual([403, false, false]);
  });

  it('ends refreshes a week after their last login there', async () => {
    const { person, refreshes } = await signedIn();
    travel(7 * 86_400 - 60);
    expect(await refreshes()).toBe(true);
    travel(7 * 86_400 + 60);
    expect(await refreshes()).toBe(false);
    await signIn(person);
    expect(await refreshes()).toBe(true);
  });

  it('ends all at once when a login shows that they no longer belong', async () => {
    const { person, visitor, refreshes } = await signedIn();
    person.email = 'gone@elsewhere.test';
    await signIn(person);
    expect([await isSignedIn(visitor), await refreshes()]).toEqual([false, false]);
  });

  it('ends all when their groups can no longer be stored', async () => {
    const { person, visitor } = await signedIn();
    person.groups = Array.from({ length: 1000 }, (_, index) => `a long group ${index}`);
    expect([(await signIn(person)).last.status, await isSignedIn(visitor)]).toEqual([502, false]);
  });

  it('has everybody sign in again once the domains are narrowed, but not once they are widened', async () => {
    const own = await addCorp();
    const { visitor } = await signIn(corp.hire(), own);
    const allow = (allowed_domains: string[]) =>
      server.admin('PATCH', `/upstreams/${own.id}`, { allowed_domains });
    await allow(['corp.test', 'partner.test']);
    expect(await isSignedIn(visitor)).toBe(true);
    await allow(['partner.test']);
    expect(await isSignedIn(visitor)).toBe(false);
  });
});

it('asks for our second factor, which a user without a password sets up by a recent login', async () => {
  const vault = await addApp(server, { autoapprove: true, require_second_factor: true });
  const [person, visitor] = [corp.hire({ amr: ['mfa'] }), new Visitor(server.url)];
  await signIn(person, upstream, visitor);
  travel(11 * 60);
  const page = await fromApp(visitor, person, {}, vault);
  expect([corp.requests.at(-1).prompt, page.$('#current_password').length]).toEqual(['login', 0]);
  const sheet = await visitor.submit(page, {
    code: new TOTP({ secret: secretOn(page) }).generate({ timestamp: Date.now() }),
  });
  const again = new Visitor(server.url);
  const codePage = await fromApp(again, person);
  expect(await isSignedIn(again)).toBe(false);
  await again.submit(codePage, { code: recoveryCodesOn(sheet)[0] });
  expect((await tokensOf(again, person, {}, vault)).claims.amr).toEqual(['fed', 'otp', 'mfa']);
});

describe('a fresh login', () => {
  it('is passed on, by prompt and by max_age', async () => {
    const [person, visitor] = [corp.hire(), new Visitor(server.url)];
    const first = (await tokensOf(visitor, person)).claims.auth_time as number;
    travel(100);
    expect((await tokensOf(visitor, person, { prompt: 'login' })).claims.auth_time).toBeGreaterThan(
      first + 99,
    );
    expect(corp.requests.at(-1).prompt).toBe('login');
    travel(200);
    expect((await tokensOf(visitor, person, { max_age: '50' })).claims.auth_time).toBeGreaterThan(
      first + 199,
    );
    expect(corp.requests.at(-1).max_age).toBe('50');
  });

  /** An app demands one, and the user goes to the provider without that demand. Gives what the app is told. */
  async function dodge(visitor: Visitor, signInBare: () => Promise<unknown>) {
    const query = `response_type=code&client_id=${app.client_id}&scope=openid&prompt=login`;
    const { location } = await visitor.navigate(`${server.url}/oauth/authorize?${query}`);
    await signInBare();
    const carried = Buffer.from(new URL(location).searchParams.get('next'), 'base64url').toString();
    return answerIn(await visitor.request(`/oauth/authorize?${carried}`)).error;
  }

  it('is not had from a provider that says nothing of its age, for an app or for a new factor', async () => {
    const [quiet, visitor] = [await company({ alwaysGivesAuthTime: false }), new Visitor(server.url)];
    const own = await addUpstream(server, { issuer: quiet.issuer, allowed_domains: ['*'] });
    const person = quiet.hire();
    const signInBare = () => quiet.signIn(server, own, person, visitor);
    await signInBare();
    expect(await dodge(visitor, signInBare)).toBe('login_required');
    const login = await visitor.onward(await visitor.request('/account/totp'));
    const page = await travelOn(visitor, await visitor.request(login.$(`a[href*="${own.id}"]`).attr('href')));
    expect([quiet.requests.at(-1).prompt, page.$('#key-uri').length]).toEqual(['login', 1]);
  });

  it('is not had by the code of a second factor alone', async () => {
    const [person, visitor] = [corp.hire(), new Visitor(server.url)];
    await signIn(person, upstream, visitor);
    const page = await visitor.request('/account/totp');
    const [code] = recoveryCodesOn(
      await visitor.submit(page, { code: new TOTP({ secret: secretOn(page) }).generate() }),
    );
    travel(3600);
    const signInBare = async () => visitor.submit((await signIn(person, upstream, visitor)).last, { code });
    expect(await dodge(visitor, signInBare)).toBe('login_required');
  });

  it("is not had from the provider's old session, by leaving the demand out on the way", async () => {
    const [person, visitor] = [corp.hire(), new Visitor(server.url)];
    const first = (await tokensOf(visitor, person)).claims.auth_time as number;
    travel(3600);
    const { location } = await visitor.navigate(
      `${server.url}/oauth/authorize?response_type=code&client_id=${app.client_id}&scope=openid&prompt=login`,
    );
    const login = await visitor.request(location);
    const next = login.$('[name=next]').val() as string;

    const away = new URL((await visitor.request(`/login/upstream/${upstream.id}?next=${next}`)).location);
    for (const name of ['prompt', 'max_age']) away.searchParams.delete(name);
    expect((await travelOn(visitor, await visitor.request(away.href))).status).toBe(403);

    await signIn(person, upstream, visitor);
    const back = await visitor.request(`/oauth/authorize?${Buffer.from(next, 'base64url').toString()}`);
    expect(answerIn(back)).toMatchObject({ error: 'login_required' });
    expect((await tokensOf(visitor, person)).claims.auth_time).toBeCloseTo(first, -1);
  });
});

it('signs in by GitHub, by the id, an allowed organization and its teams', async () => {
  const hub = await gitHub();
  const fields = {
    type: 'github',
    issuer: hub.issuer,
    allowed_organizations: ['acme'],
    allowed_domains: ['corp.test'],
  };
  const github = await addUpstream(server, fields);
  const others = Array.from({ length: 100 }, (_, index) => ({ login: `other-${index}` }));
  Object.assign(hub, {
    user: { id: 7, login: 'octo', name: null, email: 'public@corp.test' },
    emails: [
      { email: 'unverified@corp.test', verified: false, primary: true },
      { email: 'octo@home.test', verified: true },
    ],
    orgs: others,
    teams: ['Acme', 'other-1'].map((login) => ({ slug: 'core', organization: { login } })),
  });
  expect((await signIn(undefined, github)).last.status).toBe(403);
  hub.orgs = [...others, { login: 'Acme' }];
  const name = nameIn(await signIn(undefined, github));
  expect(await read(name)).toMatchObject({
    username: `octo@${github.id}`,
    authorities: ['acme', 'acme/core'],
    attributes: { email: 'octo@home.test', email_verified: true },
  });
  hub.user = { id: 7, login: 'renamed' };
  expect(nameIn(await signIn(undefined, github))).toBe(name);
  hub.user = { id: 8, login: 'octo' };
  expect(nameIn(await signIn(undefined, github))).toBe(`octo-2@${github.id}`);
});
