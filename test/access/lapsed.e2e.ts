import { REDIRECT_URI } from '../support/api';
import { eventually, travel } from '../support/helpers';
import { bearer, send } from '../support/http';
import { start } from '../support/server';
import { pkce, Visitor } from '../support/visitor';
import { backChannel } from './back-channel';

// A session that has lapsed is still known to its apps, and the next login in its browser goes on under its `sid`.

const SESSION_SECONDS = 180;
const password = 'correct horse';
/** By name, each user's `sub`. */
const subjects = new Map<string, string>();
const userSource = {
  findUser: async (username: string) =>
    subjects.has(username)
      ? {
          username,
          enabled: true,
          authorities: ['PERENNIAL_ADMIN'],
          passwordHash: `{noop}${password}`,
          attributes: { sub: subjects.get(username) },
        }
      : undefined,
};

let server, app, channel;
beforeAll(async () => {
  const settings = { PERENNIAL_SESSION_SECONDS: String(SESSION_SECONDS), PERENNIAL_CONSOLE: 'true' };
  [server, channel] = [await start({ userSource, settings }), await backChannel()];
  app = await server.addClient({ scope: ['openid'], autoapprove: true, backchannel_logout_uri: channel.uri });
});

async function signedInToApp(username: string) {
  subjects.set(username, `id of ${username}`);
  const browser = await new Visitor(server.url).signIn({ username, password });
  const { code } = await browser.approve(app.client_id, { scope: 'openid', redirect_uri: REDIRECT_URI });
  const { id_token } = (await server.redeem(app, code, { redirect_uri: REDIRECT_URI })).body;
  return { browser, isTold: () => eventually(() => expect(channel.hasEnded(id_token)).toBe(true)) };
}

/** Gives a way to try it. */
async function consoleTokenIn(browser: Visitor) {
  const [client_id, { code_verifier, challenge }] = ['perennial-console', pkce()];
  const { code } = await browser.approve(client_id, challenge);
  const { access_token } = (await server.redeem({ client_id }, code, { code_verifier })).body;
  return async () => (await send(`${server.url}/admin/clients`, { headers: bearer(access_token) })).status;
}

it('can be signed out from the only browser that is left', async () => {
  const phone = await signedInToApp('una');
  travel(SESSION_SECONDS + 1);
  const laptop = await new Visitor(server.url).signIn({ username: 'una', password });
  const page = await laptop.request('/account');
  page.$('form:not(:has([value=others]))').remove();
  expect((await laptop.submit(page)).status).toBe(303);
  await phone.isTold();
});

it('is signed out under the name that its user has now', async () => {
  const { browser, isTold } = await signedInToApp('anna');
  travel(SESSION_SECONDS + 1);
  subjects.set('anne', subjects.get('anna'));
  subjects.delete('anna');
  await browser.signIn({ username: 'anne', password });
  expect((await server.admin('DELETE', '/tokens?user_name=anne')).body.sessions).toBe(1);
  await isTold();
});

it('does not give its console token back at the next login', async () => {
  const { browser } = await signedInToApp('root');
  const status = await consoleTokenIn(browser);
  const seen = [await status()];
  travel(SESSION_SECONDS + 1);
  seen.push(await status());
  await browser.signIn({ username: 'root', password });
  expect([...seen, await status(), await (await consoleTokenIn(browser))()]).toEqual([200, 401, 401, 200]);
});
