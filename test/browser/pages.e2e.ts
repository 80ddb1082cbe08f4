import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { stubServer } from '../support/stub-server';
import { answerIn } from '../support/visitor';
import { click, newPage, signIn } from './chromium';

let server: TestServer;
let app: string;
let callback: string;
beforeAll(async () => {
  server = await start();
  app = await stubServer((_, response) => response.end('the app'));
  // Like many apps, this one sends the browser on to another origin of its own.
  callback = await stubServer((request, response) =>
    response.writeHead(302, { location: app + request.url }).end(),
  );
});

async function visit(fields: object, query = 'response_type=code', options = {}) {
  const client = await server.addClient({
    web_server_redirect_uri: `${callback}/cb`,
    additional_information: { client_name: '<i>Photo</i> Shop' },
    ...fields,
  });
  const { page, problems } = await newPage({ javaScriptEnabled: false, ...options });
  await page.goto(`${server.url}/oauth/authorize?client_id=${client.client_id}&state=a%20b&${query}`);
  await signIn(page, await server.addUser());
  const answer = async () => {
    await page.waitForURL(`${app}/**`);
    expect(problems).toEqual([]);
    return answerIn({ location: page.url() });
  };
  return { client, page, answer };
}

it('signs in and approves one scope of two, without JavaScript', async () => {
  const { client, page, answer } = await visit({});
  await page.getByRole('heading', { name: '<i>Photo</i> Shop is asking for access' }).waitFor();
  await page.getByLabel('read').uncheck();
  await click(page, 'Allow');
  const { code, state } = await answer();
  expect([state, (await server.redeem(client, code)).body.scope]).toEqual(['a b', 'write']);
});

it('denies, in Chinese on a phone', async () => {
  const { page, answer } = await visit({}, undefined, {
    locale: 'zh-CN',
    viewport: { width: 320, height: 640 },
  });
  await click(page, '拒绝');
  expect(await answer()).toMatchObject({ error: 'access_denied', state: 'a b' });
});

it('goes from the login straight to a trusted client', async () => {
  const { client, answer } = await visit({ trusted: true });
  expect((await server.redeem(client, (await answer()).code)).body.scope).toBe('read write');
});

it('gets an implicit token, withdraws it, and signs out', async () => {
  const { page, answer } = await visit({ public: true }, 'response_type=token');
  await click(page, 'Allow');
  const { access_token } = await answer();
  expect(await server.isLive(access_token)).toBe(true);

  await page.goto(server.url);
  await click(page, 'Withdraw access from <i>Photo</i> Shop');
  await page.getByText('Access has been withdrawn.').waitFor();
  expect(await server.isLive(access_token)).toBe(false);
  await page.getByRole('link', { name: 'Sign out' }).click();
  await click(page, 'Sign out');
  await page.getByText('You have been signed out.').waitFor();
});

it("lets a public client's page read the token endpoint, and no other page", async () => {
  const [client, user] = [
    await server.addClient({ public: true, web_server_redirect_uri: `${app}/cb`, exact_redirect: false }),
    await server.addUser(),
  ];
  const { page } = await newPage();
  const statusFrom = async (origin: string) => {
    await page.goto(origin);
    const init = {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({
        grant_type: 'password',
        client_id: client.client_id,
        username: user.username,
        password: user.password,
      }),
    };
    return page.evaluate(
      `fetch('${server.url}/oauth/token', ${JSON.stringify(init)}).then((response) => response.status, () => 'blocked')`,
    );
  };
  expect([
    await statusFrom(app),
    await statusFrom(await stubServer((_, response) => response.end('another site'))),
  ]).toEqual([200, 'blocked']);
});

it('shows Swagger UI, with nothing from an outside host', async () => {
  const { page, problems } = await newPage();
  await page.goto(`${server.url}/docs`);
  await page.getByText('Register a client').waitFor();
  expect(problems).toEqual([]);
});
