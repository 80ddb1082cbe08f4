import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { answerIn } from '../support/visitor';
import { addApp, ATTRIBUTES, discover, Journey, userInfo, verified } from './provider';

let server: TestServer;
beforeAll(async () => {
  server = await start();
});

const newBrowser = async (fields = {}) =>
  new Journey(server, await addApp(server, fields), await server.addUser({ attributes: ATTRIBUTES }));
const claims = (request: unknown) => ({ claims: JSON.stringify(request) });
const NAME_AND_EMAIL = claims({
  userinfo: { name: { essential: true }, salary: null },
  id_token: { email: null },
});

describe('a claim that is asked for by name', () => {
  it('comes alone and where it is wanted, also after a refresh, while the client may have its scope', async () => {
    const browser = await newBrowser();
    const login = await browser.login(NAME_AND_EMAIL);
    const renewed = (await server.refresh(browser.app, login.refresh_token)).body;
    const only = { sub: login.claims.sub, name: ATTRIBUTES.name };
    expect([login.scope, login.info, (await userInfo(server, renewed.access_token)).body]).toEqual([
      'openid',
      only,
      only,
    ]);
    for (const token of [login.claims, await verified(server, browser.app, renewed.id_token)])
      expect([token.email, token.name, token.email_verified]).toEqual([
        ATTRIBUTES.email,
        undefined,
        undefined,
      ]);
    expect((await browser.login()).info).toEqual({ sub: only.sub });
    await server.admin('PATCH', `/clients/${browser.app.client_id}`, { scope: ['openid'] });
    expect((await userInfo(server, renewed.access_token)).body).toEqual({ sub: only.sub });
  });

  it('needs consent to its scope, and is left out of a silent login that has none', async () => {
    const browser = await newBrowser();
    await browser.login();
    const silent = await browser.login({ ...NAME_AND_EMAIL, prompt: 'none' });
    const page = await browser.start(NAME_AND_EMAIL);
    const offered = page
      .$('input[type=checkbox]')
      .toArray()
      .map(({ attribs }) => attribs.name);
    const { code } = answerIn(await browser.submit(page, { 'scope.openid': 'true', 'scope.email': 'true' }));
    const { body } = await server.redeem(browser.app, code, {
      redirect_uri: browser.app.web_server_redirect_uri[0],
    });
    expect([
      [silent.info.name, silent.claims.email],
      offered,
      [
        (await userInfo(server, body.access_token)).body.name,
        (await verified(server, browser.app, body.id_token)).email,
      ],
    ]).toEqual([
      [undefined, undefined],
      ['scope.openid', 'scope.profile', 'scope.email'],
      [undefined, ATTRIBUTES.email],
    ]);
    const withoutLogin = await browser.submit(await browser.start(NAME_AND_EMAIL), {
      'scope.openid': 'false',
      'scope.email': 'true',
    });
    expect(answerIn(withoutLogin).error).toBe('access_denied');
  });

  it("goes with the token's own scope when a refresh narrows that", async () => {
    const browser = await newBrowser();
    const first = await browser.login({ ...NAME_AND_EMAIL, scope: 'openid profile email' });
    const { access_token, id_token } = (await server.refresh(browser.app, first.refresh_token, 'openid'))
      .body;
    expect([
      [first.info.name, first.claims.email],
      [
        (await userInfo(server, access_token)).body.name,
        (await verified(server, browser.app, id_token)).email,
      ],
    ]).toEqual([
      [ATTRIBUTES.name, ATTRIBUTES.email],
      [undefined, undefined],
    ]);
  });

  it('is not given to a client without its scope, however trusted', async () => {
    const { info, claims } = await (
      await newBrowser({ scope: ['openid'], trusted: true })
    ).login(NAME_AND_EMAIL);
    expect([info.name, claims.email]).toEqual([undefined, undefined]);
  });

  it('comes by its scope where logins share a token', async () => {
    const { scope, info, claims } = await (
      await newBrowser({ token_per_login: false })
    ).login(NAME_AND_EMAIL);
    expect([scope.split(' ').sort(), info.name, claims.email]).toEqual([
      ['email', 'openid', 'profile'],
      ATTRIBUTES.name,
      ATTRIBUTES.email,
    ]);
  });
});

it('signs in nobody but the sub that is asked for', async () => {
  const browser = await newBrowser();
  const { sub } = (await browser.login()).claims;
  const asking = (value: string, prompt?: string) =>
    browser.ask({ ...claims({ id_token: { sub: { value } } }), prompt });
  expect([
    (await asking(sub, 'none')).error,
    (await asking('other', 'none')).error,
    (await asking('other')).error,
  ]).toEqual([undefined, 'login_required', 'login_required']);
});

it.each([
  ['{', 'invalid_request'],
  ['["name"]', 'invalid_request'],
  ['{"userinfo": "name"}', 'invalid_request'],
  ['{"id_token": {"sub": {"value": {}}}}', 'invalid_request'],
  [
    '{"userinfo": [], "id_token": {"__proto__": null, "auth_time": {"essential": true}}, "other": 1}',
    undefined,
  ],
])('answers the claims %s with %s', async (claims, error) => {
  expect((await (await newBrowser()).ask({ claims })).error).toBe(error);
});

it('says how many factors a login had, if it is asked, and fails one that has too few for an essential class', async () => {
  const browser = await newBrowser({ trusted: true });
  const acrOf = async (query) => (await browser.login(query)).claims.acr;
  const essential = claims({ id_token: { acr: { essential: true, values: ['2', 'urn:other'] } } });
  expect([
    (await discover(server)).acr_values_supported,
    await acrOf({}),
    await acrOf({ acr_values: '2 1' }),
    await acrOf({ acr_values: '2' }),
    await acrOf(claims({ id_token: { acr: { essential: true } } })),
    (await browser.ask({ ...essential, acr_values: '1' })).error,
  ]).toEqual([['1', '2'], undefined, '1', '1', '1', 'unmet_authentication_requirements']);
});
