import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { isSignedIn } from '../account/authenticator';
import { createSqliteDatabase } from '../support/database';
import { travel } from '../support/helpers';
import { freePort, spawnServer } from '../support/process';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';
import { addUpstream, company, CREDENTIALS, travelOn } from './provider';
import type { Company } from './provider';

let server: TestServer;
let corp: Company;
let upstream;
beforeAll(async () => {
  [server, corp] = [await start(), await company()];
  upstream = await addUpstream(server, { issuer: corp.issuer, allowed_domains: ['*'] });
});
afterEach(() => void (corp.interfere = undefined));

/** A browser that the provider is about to send back. */
async function returning(by = upstream, to: { url: string } = server) {
  const visitor = new Visitor(to.url);
  corp.typing = corp.hire();
  const away = await visitor.request(`/login/upstream/${by.id}`);
  const url = new URL((await travelOn(visitor, away, /\/callback/)).location);
  const arrive = async (browser = visitor, at = url) => [
    (await browser.request(at.href)).status,
    await isSignedIn(browser),
  ];
  return { visitor, url, arrive, nonce: new URL(away.location).searchParams.get('nonce') };
}

const json = (response, body: unknown, status = 200) =>
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));

describe('the way back', () => {
  it('works only in the browser that set out, once, on any instance', async () => {
    const [{ visitor, url, arrive }, victim] = [await returning(), await returning()];
    expect(await arrive(victim.visitor)).toEqual([400, false]);
    expect(await arrive(new Visitor(server.url))).toEqual([400, false]);
    const other = await start({ database: server.database, settings: { PERENNIAL_ISSUER: server.url } });
    const copy = await visitor.unheard();
    expect(await arrive(visitor, new URL(url.href.replace(server.url, other.url)))).toEqual([303, true]);
    expect(await arrive(copy)).toEqual([400, false]);
  });

  it('lapses', async () => {
    const { arrive } = await returning();
    travel(21 * 60);
    expect(await arrive()).toEqual([400, false]);
  });

  it("takes no other browser's code, no other issuer, and no other provider's address", async () => {
    const second = await addUpstream(server, { issuer: corp.issuer, allowed_domains: ['*'] });
    const trips = [await returning(), await returning(), await returning(), await returning()];
    trips[0].url.searchParams.set('code', (await returning()).url.searchParams.get('code'));
    trips[1].url.searchParams.set('iss', 'https://other.test');
    trips[2].url.searchParams.delete('iss');
    trips[3].url.pathname = `/login/upstream/${second.id}/callback`;
    const outcomes = [];
    for (const { arrive } of trips) outcomes.push(await arrive());
    expect(outcomes).toEqual([502, 502, 502, 400].map((status) => [status, false]));
  });
});

it.each<[string, object, boolean]>([
  ['a key that is new', {}, true],
  ['a key that is not published', { isPublished: false }, false],
  ['another nonce', { nonce: 'other' }, false],
  ['another audience', { aud: 'other' }, false],
  ['another issuer', { iss: 'https://other.test' }, false],
  ['an end in the past', { exp: 1 }, false],
  ['an empty subject', { sub: '' }, false],
])('judges an ID token with %s', async (_, { isPublished = true, ...claims }: any, isIn) => {
  expect(await (await returning()).arrive()).toEqual([303, true]);
  const { arrive, nonce } = await returning();
  const [{ privateKey, publicKey }, kid] = [await generateKeyPair('RS256'), nonce];
  const now = Math.floor(Date.now() / 1000);
  const profile = { sub: nonce, name: 'A', email: 'a@corp.test', email_verified: true };
  const id_token = await new SignJWT({
    iss: corp.issuer,
    aud: CREDENTIALS.client_id,
    iat: now,
    exp: now + 60,
    nonce,
    ...profile,
    ...claims,
  })
    .setProtectedHeader({ alg: 'RS256', kid })
    .sign(privateKey);
  const keys = [{ ...(await exportJWK(publicKey)), kid }];
  corp.interfere = ({ pathname }, response) =>
    (pathname === '/token' && json(response, { id_token, access_token: 'a', token_type: 'Bearer' })) ||
    (pathname === '/jwks' && isPublished && json(response, { keys }));
  expect(await arrive()).toEqual(isIn ? [303, true] : [502, false]);
});

it('offers a way on to the app when the user cancels, or the provider is down', async () => {
  const [app, user] = [await server.addClient({ autoapprove: true }), await server.addUser()];
  const down = await addUpstream(server, {
    issuer: `http://127.0.0.1:${await freePort()}`,
    allowed_domains: ['*'],
  });
  corp.typing = undefined;
  for (const [{ id }, status] of [
    [upstream, 403],
    [down, 503],
  ]) {
    const visitor = new Visitor(server.url);
    const login = await visitor.onward(await visitor.authorize(app.client_id));
    const page = await travelOn(visitor, await visitor.request(login.$(`a[href*="${id}"]`).attr('href')));
    expect([page.status, page.$('#retry').length]).toEqual([status, 1]);
    const { username, password } = user;
    const onward = await visitor.submit(await visitor.follow(page, 'Sign in another way'), {
      username,
      password,
    });
    expect((await visitor.onward(onward)).location).toContain('code=');
  }
});

it('gives up on a silent provider, while others sign in', async () => {
  const { arrive } = await returning();
  corp.interfere = ({ pathname }) => pathname === '/token';
  let isWaiting = true;
  const outcome = arrive().finally(() => (isWaiting = false));
  await new Visitor(server.url).signIn(await server.addUser());
  expect([isWaiting, await outcome]).toEqual([true, [503, false]]);
});

it.each<[string, (response) => unknown, number]>([
  ['an error of its own', (response) => json(response, {}, 500), 503],
  ['a page', (response) => response.end('<html>'), 502],
  ['a redirect', (response) => response.writeHead(302, { location: '/token' }).end(), 502],
  ['too much', (response) => json(response, 'x'.repeat(2 ** 21)), 502],
])('lets nobody in when UserInfo answers with %s', async (_, answer, status) => {
  const { arrive } = await returning();
  corp.interfere = ({ pathname }, response) => pathname === '/me' && answer(response);
  expect(await arrive()).toEqual([status, false]);
});

it("logs why, but no secret, code or provider's words", async () => {
  const own: any = await spawnServer(createSqliteDatabase(), { PERENNIAL_LOG_LEVEL: 'debug' });
  const { url, arrive } = await returning(
    await addUpstream(own, { issuer: corp.issuer, allowed_domains: ['*'] }),
    own,
  );
  const code = url.searchParams.get('code');
  corp.interfere = ({ pathname }, response) =>
    pathname === '/token' &&
    json(response, { error: 'invalid_client', error_description: CREDENTIALS.client_secret + code }, 401);
  expect(await arrive()).toEqual([502, false]);
  const { stderr } = await own.stop();
  expect(stderr).toContain('invalid_client');
  for (const secret of [CREDENTIALS.client_secret, code]) expect(stderr).not.toContain(secret);
});
