import { hash } from 'node:crypto';
import { enrol, nextCode } from '../account/authenticator';
import { addApp, AFTER_LOGOUT, Journey } from '../openid/provider';
import { REDIRECT_URI } from '../support/api';
import { formOf } from '../support/http';
import { answerIn, Visitor } from '../support/visitor';
import type { Visit } from '../support/visitor';
import { startBehindNginx } from './nginx';

let server: Awaited<ReturnType<typeof startBehindNginx>>;
let app;
beforeAll(async () => {
  server = await startBehindNginx();
  app = await addApp(server, { claims_in_id_token: true });
});

/** Text that does not compress, like an encrypted state. */
const noise = (length: number) =>
  Array.from({ length: length / 40 + 1 }, (_, index) => hash('sha256', String(index), 'base64url'))
    .join('')
    .slice(0, length);

/** Follows redirects as an address bar does, and fills in each form with these fields. */
async function walk(visitor: Visitor, visit: Visit, fields: () => object) {
  const paths = [];
  for (let step = 0; step < 15 && !visit.location?.startsWith(REDIRECT_URI); step++) {
    expect(visit.status).toBeLessThan(400);
    if (visit.location) paths.push(new URL(visit.location).pathname.replace('/auth', ''));
    visit = visit.location
      ? await visitor.navigate(visit.location)
      : await visitor.submit(visit, { ...fields() });
  }
  return { paths, answer: answerIn(visit) };
}

const request = (query = {}) =>
  formOf({ response_type: 'code', client_id: app.client_id, scope: 'openid', ...query });

it.each([2300, 2420, 2700, 3500])('takes a state of %i characters through a script', async (length) => {
  const state = noise(length);
  const { code } = await new Journey(server, app, await server.addUser()).login({ state });
  expect(code).toEqual(expect.any(String));
});

it.each([
  ['GET', { state: noise(3500) }],
  ['POST', { state: noise(2300), nonce: noise(3500) }],
])('takes a long %s through the login, the second factor and a new password', async (method, query) => {
  const user = await server.addUser();
  const { secret } = await enrol(server, user);
  await server.admin('PATCH', `/users/${user.username}`, { password_change_required: true });
  const visitor = new Visitor(server.url);
  const first = await (method === 'GET'
    ? visitor.navigate(`${server.url}/oauth/authorize?${request(query)}`)
    : visitor.request('/oauth/authorize', { method, body: request(query) }));
  const { username, password } = user;
  const { paths, answer } = await walk(visitor, first, () => ({
    ...{ username, password, code: nextCode(secret), decision: 'allow_all' },
    ...{ current_password: password, new_password: 'a wholly new phrase' },
  }));
  expect([paths.slice(-4), answer.state, (await server.redeem(app, answer.code)).status]).toEqual([
    ['/login', '/login/code', '/account/password', '/oauth/authorize'],
    query.state,
    200,
  ]);
});

it('sends a long state back no longer than it came', async () => {
  const state = '/a:b,c=d+'.repeat(380);
  const visitor = await new Visitor(server.url).signIn(await server.addUser());
  const first = await visitor.request(`/oauth/authorize?${request()}&state=${state}`);
  const { answer } = await walk(visitor, first, () => ({ decision: 'allow_all' }));
  const named = formOf({ client_id: app.client_id, post_logout_redirect_uri: AFTER_LOGOUT });
  const left = await visitor.submit(await visitor.request(`/openid/logout?${named}&state=${state}`));
  expect([answer.state, answerIn(left).state]).toEqual(Array(2).fill(state.replaceAll('+', ' ')));
});

it('takes our own long ID token as a hint, to sign in and to sign out', async () => {
  const authorities = Array.from({ length: 190 }, (_, index) => `GROUP_${index}_${noise(30)}`);
  const browser = new Journey(server, app, await server.addUser({ authorities }));
  const { id_token: id_token_hint } = await browser.login({ scope: 'openid groups' });
  expect(id_token_hint.length).toBeGreaterThan(9502);
  const post = (path: string, body: URLSearchParams) => browser.request(path, { method: 'POST', body });
  const silent = await browser.follow(
    await post('/oauth/authorize', request({ id_token_hint, prompt: 'none' })),
  );
  const leaving = await post(
    '/openid/logout',
    formOf({ id_token_hint, post_logout_redirect_uri: AFTER_LOGOUT }),
  );
  expect([
    Object.keys(silent),
    (await browser.request(leaving.location)).location,
    await browser.isSignedIn(),
  ]).toEqual([['code', 'iss'], AFTER_LOGOUT, false]);
  const again = await browser.follow(await post('/oauth/authorize', request({ id_token_hint })));
  expect([Object.keys(again), browser.pages]).toEqual([['code', 'iss'], ['login']]);
});
