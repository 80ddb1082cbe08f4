import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { addApp, ATTRIBUTES } from '../openid/provider';
import { ROOT } from '../support/helpers';
import { formOf } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { stubServer } from '../support/stub-server';
import { click, newPage, signIn } from './chromium';

const LIBRARY = readFileSync(
  join(ROOT, 'node_modules/oidc-client-ts/dist/browser/oidc-client-ts.min.js'),
  'utf8',
);

let server: TestServer;
let user;
beforeAll(async () => {
  server = await start();
  user = await server.addUser({ attributes: ATTRIBUTES });
});

it('signs in to oidc-client-ts on another origin, refreshes and signs out', async () => {
  const origin = await stubServer((request, response) =>
    request.url === '/library.js'
      ? response.setHeader('content-type', 'text/javascript').end(LIBRARY)
      : response.setHeader('content-type', 'text/html').end(`<script src="/library.js"></script><script>
        manager = new oidc.UserManager({ authority: '${server.url}', client_id: 'spa', scope: 'openid profile', loadUserInfo: true,
          redirect_uri: location.origin + '/callback', post_logout_redirect_uri: location.origin + '/bye' })</script>`),
  );
  await addApp(server, {
    client_id: 'spa',
    public: true,
    web_server_redirect_uri: [`${origin}/callback`],
    post_logout_redirect_uris: [`${origin}/bye`],
  });
  const { page, problems } = await newPage();
  await page.goto(origin);
  await page.evaluate('void manager.signinRedirect()');
  await signIn(page, user);
  await click(page, 'Allow');
  await page.waitForURL(`${origin}/callback?*`);
  const { profile, access_token } = await page.evaluate<any>('manager.signinCallback()');
  const renewed = await page.evaluate<any>('manager.signinSilent()');
  expect([
    profile.name,
    renewed.profile.sub,
    await server.isLive(renewed.access_token),
    await server.isLive(access_token),
  ]).toEqual([ATTRIBUTES.name, profile.sub, true, false]);
  await page.evaluate('void manager.signoutRedirect()');
  await page.waitForURL(`${origin}/bye*`);
  await page.goto(`${server.url}/account`);
  expect([page.url(), problems]).toEqual([`${server.url}/login`, []]);
});

it.each([true, false])('posts the answer to the app where JavaScript is %s', async (javaScriptEnabled) => {
  const origin = await stubServer(async (request, response) =>
    response
      .setHeader('content-type', 'text/plain')
      .end(`${request.method} ${request.url} ${Buffer.concat(await request.toArray())}`),
  );
  const { client_id } = await addApp(server, {
    web_server_redirect_uri: [`${origin}/callback`],
    trusted: true,
  });
  const { page, problems } = await newPage({ javaScriptEnabled });
  await page.goto(
    `${server.url}/oauth/authorize?${formOf({ client_id, response_type: 'code', scope: 'openid', response_mode: 'form_post', state: 'a&b' })}`,
  );
  await page.getByLabel('User name').fill(user.username);
  await page.getByLabel('Password').fill(user.password);
  await click(page, 'Sign in');
  if (!javaScriptEnabled) await click(page, 'Continue');
  await page.waitForURL(`${origin}/callback`);
  expect([await page.innerText('body'), problems]).toEqual([
    expect.stringMatching(/^POST \/callback code=[\w-]+&state=a%26b&iss=/),
    [],
  ]);
});
