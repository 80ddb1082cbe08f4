// Each test is named after a module of the OpenID Foundation's conformance suite, and makes its demands.
import { createHash, generateKeyPairSync } from 'node:crypto';
import { SignJWT } from 'jose';
import { REDIRECT_URI } from '../support/api';
import { eventually, travel } from '../support/helpers';
import { bearer, formOf, send } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { pkce } from '../support/visitor';
import {
  addApp,
  AFTER_LOGOUT,
  ATTRIBUTES,
  discover,
  Journey,
  logoutReceiver,
  userInfo,
  verified,
} from './provider';

const DEFAULT_ALGORITHM = { PERENNIAL_SIGNING_ALGORITHM: undefined };
const unsigned = (claims: object) =>
  `${[{ alg: 'none' }, claims].map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.')}.`;

let server: TestServer;
let app;
let user;
beforeAll(async () => {
  server = await start({ settings: DEFAULT_ALGORITHM });
  [app, user] = [await addApp(server), await server.addUser({ username: '欧阳 雪', attributes: ATTRIBUTES })];
});

describe.each([
  ['Basic', undefined],
  ['Form Post', 'form_post'],
])('%s OP', (_, response_mode) => {
  let browser: Journey;
  beforeEach(() => {
    browser = new Journey(server, app, user, { response_mode });
  });

  it('server', async () => {
    const { code, claims, access_token, expires_in } = await browser.login();
    const { keys } = (await send((await discover(server)).jwks_uri)).body;
    expect([code.length >= 32, expires_in > 0, new Set(keys.map(({ kid }) => kid)).size]).toEqual([
      true,
      true,
      keys.length,
    ]);
    expect(Object.keys(claims).sort()).toEqual([
      'amr',
      'at_hash',
      'aud',
      'auth_time',
      'exp',
      'header',
      'iat',
      'iss',
      'nonce',
      'sid',
      'sub',
    ]);
    expect(claims.at_hash).toBe(
      createHash('sha256').update(access_token).digest().subarray(0, 16).toString('base64url'),
    );
  });

  it('response-type-missing', async () => {
    expect(await browser.ask({ response_type: undefined })).toEqual({
      error: 'invalid_request',
      error_description: expect.stringMatching(/^[ !#-[\]-~]+$/),
      state: 'the state',
      iss: server.url,
    });
  });

  it('idtoken-signature', async () => {
    expect((await browser.login()).claims.header).toEqual({
      alg: 'RS256',
      typ: 'JWT',
      kid: expect.any(String),
    });
  });

  it('idtoken-unsigned', async () => {
    expect((await discover(server)).id_token_signing_alg_values_supported).not.toContain('none');
  });

  it.each<[string, (token: string) => RequestInit]>([
    ['userinfo-get', (token) => ({ headers: bearer(token) })],
    ['userinfo-post-header', (token) => ({ method: 'POST', headers: bearer(token) })],
    ['userinfo-post-body', (access_token) => ({ method: 'POST', body: formOf({ access_token }) })],
  ])('%s', async (_, initOf) => {
    const { access_token, claims } = await browser.login();
    expect((await send((await discover(server)).userinfo_endpoint, initOf(access_token))).body).toEqual({
      sub: claims.sub,
    });
  });

  const { name, given_name, family_name, locale, updated_at, email, address, phone_number } = ATTRIBUTES;
  const PROFILE = { name, given_name, family_name, locale, updated_at, preferred_username: '欧阳 雪' };
  const [EMAIL, PHONE] = [
    { email, email_verified: true },
    { phone_number, phone_number_verified: false },
  ];
  it.each([
    ['scope-profile', 'openid profile', PROFILE],
    ['scope-email', 'openid email', EMAIL],
    ['scope-address', 'openid address', { address }],
    ['scope-phone', 'openid phone', PHONE],
    ['scope-all', 'openid profile email address phone', { ...PROFILE, ...EMAIL, address, ...PHONE }],
    ['alternate-happy-flow', 'email openid', EMAIL],
  ])('%s', async (_, scope, expected) => {
    const { info, claims } = await browser.login({ scope });
    expect([info, claims.name, claims.email]).toEqual([
      { sub: claims.sub, ...expected },
      undefined,
      undefined,
    ]);
  });

  it.each([
    ['ensure-request-without-nonce-succeeds-for-code-flow', { nonce: undefined }],
    ['display-page', { display: 'page' }],
    ['display-popup', { display: 'popup' }],
    ['ensure-request-with-unknown-parameter-succeeds', { extra: 'foobar' }],
    ['login-hint', { login_hint: 'buffy@example.com' }],
    ['ui-locales', { ui_locales: 'se' }],
    ['claims-locales', { claims_locales: 'se' }],
    ['ensure-request-with-acr-values-succeeds', { acr_values: '1 2' }],
    ['claims-essential', { claims: '{"userinfo":{"name":{"essential":true}}}' }],
  ])('%s', async (_, query) => {
    expect((await browser.login(query)).claims).not.toHaveProperty('name');
  });

  it.each([
    ['prompt-login', { prompt: 'login' }],
    ['max-age-1', { max_age: '1' }],
  ])('%s', async (_, query) => {
    const first = await browser.login();
    travel(2);
    const second = await browser.login(query);
    expect([browser.pages, second.claims.auth_time > first.claims.auth_time]).toEqual([['login'], true]);
  });

  it('prompt-none-not-logged-in', async () => {
    const state = 'x'.repeat(128);
    expect([await browser.ask({ prompt: 'none', state }), browser.pages]).toEqual([
      expect.objectContaining({ error: 'login_required', state }),
      [],
    ]);
  });

  it.each<[string, object, (first) => object]>([
    ['prompt-none-logged-in', {}, () => ({ prompt: 'none' })],
    ['max-age-10000', { max_age: '15000' }, () => ({ max_age: '10000' })],
    ['id-token-hint', {}, ({ id_token }) => ({ prompt: 'none', id_token_hint: id_token })],
  ])('%s', async (_, query, nextQuery) => {
    const first = await browser.login(query as never);
    travel(2);
    const { claims } = await browser.login(nextQuery(first) as never);
    expect([browser.pages, claims.sub, claims.auth_time]).toEqual([
      [],
      first.claims.sub,
      first.claims.auth_time,
    ]);
  });

  it.each([
    ['codereuse', 0],
    ['codereuse-30seconds', 30],
  ])('%s', async (_, seconds) => {
    const { code, access_token } = await browser.login();
    travel(seconds);
    const { status, body } = await server.redeem(app, code, { redirect_uri: REDIRECT_URI });
    expect([status, body.error, (await userInfo(server, access_token)).status]).toEqual([
      400,
      'invalid_grant',
      401,
    ]);
  });

  it.each([
    ['ensure-registered-redirect-uri', {}],
    ['ensure-request-object-with-redirect-uri', { request: unsigned({ redirect_uri: REDIRECT_URI }) }],
  ])('%s', async (_, query) => {
    const { status, location, $ } = await browser.start({ ...query, redirect_uri: `${REDIRECT_URI}/more` });
    expect([status, location, $('form').length]).toEqual([400, null, 0]);
  });

  it('ensure-post-request-succeeds', async () => {
    const body = formOf({
      response_type: 'code',
      client_id: app.client_id,
      scope: 'openid',
      state: 's',
      response_mode,
    });
    const visit = await browser.request('/oauth/authorize', {
      method: 'POST',
      body,
      headers: { 'sec-fetch-site': 'cross-site' },
    });
    expect(await browser.follow(visit)).toMatchObject({ code: expect.any(String), state: 's' });
  });

  it('server-client-secret-post', async () => {
    const { client_id, client_secret } = app;
    expect((await browser.login({}, { client_id }, { client_secret })).claims.aud).toBe(client_id);
  });

  it.each([
    [
      'request-uri-unsigned-supported-correctly-or-rejected-as-unsupported',
      { request_uri: 'https://app.example.com/object' },
      'request_uri_not_supported',
    ],
    [
      'unsigned-request-object-supported-correctly-or-rejected-as-unsupported',
      {
        request: unsigned({ state: 'the state', response_mode }),
        state: undefined,
        response_mode: undefined,
      },
      'request_not_supported',
    ],
  ])('%s', async (_, query, error) => {
    const answer = await browser.ask(query);
    expect([answer.error, answer.code, answer.state]).toEqual([error, undefined, 'the state']);
  });

  it('refresh-token', async () => {
    const first = await browser.login({ scope: 'openid offline_access', prompt: 'consent' });
    expect(browser.pages).toEqual(['login', 'consent']);
    for (const [index, scope] of ['openid offline_access', undefined].entries()) {
      travel(20 * (index + 1));
      const { headers, body } = await server.refresh(app, first.refresh_token, scope);
      const { sub, auth_time, sid, iat, nonce } = await verified(server, app, body.id_token);
      expect([
        headers.get('cache-control'),
        (await userInfo(server, body.access_token)).status,
        iat > first.claims.iat,
        nonce,
      ]).toEqual(['no-store', 200, true, undefined]);
      expect(first.claims).toMatchObject({ sub, auth_time, sid });
    }
    expect((await server.refresh(await addApp(server), first.refresh_token)).body.error).toBe(
      'invalid_grant',
    );
  });

  it('ensure-request-with-valid-pkce-succeeds', async () => {
    const { challenge, code_verifier } = pkce();
    expect(await browser.login(challenge, app, { code_verifier })).toHaveProperty('id_token');
  });
});

it('Config OP: discovery-endpoint-verification', async () => {
  const issuer = 'https://id.example.com/uaa';
  const metadata = await discover(
    await start({ database: server.database, settings: { ...DEFAULT_ALGORITHM, PERENNIAL_ISSUER: issuer } }),
  );
  expect(metadata).toMatchObject({
    issuer,
    response_types_supported: expect.arrayContaining(['code']),
    response_modes_supported: ['query', 'fragment', 'form_post'],
    subject_types_supported: ['public'],
    id_token_signing_alg_values_supported: ['RS256'],
    scopes_supported: expect.arrayContaining(['openid', 'offline_access']),
    claims_supported: expect.arrayContaining(['sub', 'email']),
    token_endpoint_auth_methods_supported: expect.arrayContaining([
      'client_secret_basic',
      'client_secret_post',
    ]),
    code_challenge_methods_supported: ['S256'],
    request_uri_parameter_supported: false,
  });
  for (const name of ['authorization_endpoint', 'token_endpoint', 'userinfo_endpoint', 'jwks_uri'])
    expect(metadata[name]).toMatch(`${issuer}/`);
});

describe('RP-Initiated OP', () => {
  let browser: Journey;
  let login;
  let valid;
  beforeEach(async () => {
    browser = new Journey(server, app, user);
    login = await browser.login();
    valid = { id_token_hint: login.id_token, post_logout_redirect_uri: AFTER_LOGOUT, state: 'a b&c' };
  });

  it('rp-initiated-logout-discovery-endpoint-verification', async () => {
    expect((await discover(server)).end_session_endpoint).toMatch(`${server.url}/`);
  });

  it.each([
    ['rp-initiated-logout', {}, `${AFTER_LOGOUT}?state=a+b%26c`],
    ['rp-initiated-logout-no-state', { state: undefined }, AFTER_LOGOUT],
  ])('%s', async (_, changes, location) => {
    expect([
      (await browser.endSession({ ...valid, ...changes })).location,
      await browser.isSignedIn(),
    ]).toEqual([location, false]);
  });

  const byAnotherKey = ({ header, ...claims }) =>
    new SignJWT(claims)
      .setProtectedHeader(header)
      .sign(generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey);
  it.each<[string, () => object | Promise<object>]>([
    ['bad-post-logout-redirect-uri', () => ({ post_logout_redirect_uri: REDIRECT_URI })],
    [
      'query-added-to-post-logout-redirect-uri',
      () => ({ post_logout_redirect_uri: `${AFTER_LOGOUT}?foo=bar` }),
    ],
  ])('rp-initiated-logout-%s', async (_, changes) => {
    const { status, location } = await browser.endSession({ ...valid, ...(await changes()) });
    expect([status, location, await browser.isSignedIn()]).toEqual([400, null, true]);
  });

  it.each<any>([
    ['modified-id-token-hint', unsigned],
    ['bad-id-token-hint', byAnotherKey],
  ])('rp-initiated-logout-%s', async (_, forge) => {
    const page = await browser.endSession({ ...valid, id_token_hint: await forge(login.claims) });
    expect([page.status, await browser.isSignedIn()]).toEqual([200, true]);
    expect((await browser.submit(page)).location).toBeNull();
  });

  it.each([
    ['no-id-token-hint', ['post_logout_redirect_uri', 'state']],
    ['no-params', []],
    ['only-state', ['state']],
    ['no-post-logout-redirect-uri', ['id_token_hint', 'state']],
  ])('rp-initiated-logout-%s', async (_, names: string[]) => {
    let page = await browser.endSession(Object.fromEntries(names.map((name) => [name, valid[name]])));
    if (!names.includes('id_token_hint')) {
      expect(await browser.isSignedIn()).toBe(true);
      page = await browser.submit(page);
    }
    expect([page.location, page.$('[role=status]').text(), await browser.isSignedIn()]).toEqual([
      null,
      'You have been signed out.',
      false,
    ]);
  });
});

describe('Back-Channel OP', () => {
  it('backchannel-logout-discovery-endpoint-verification', async () => {
    expect(await discover(server)).toMatchObject({
      backchannel_logout_supported: true,
      backchannel_logout_session_supported: true,
    });
  });

  it('backchannel-rp-initiated-logout', async () => {
    const { uri, calls } = await logoutReceiver();
    const browser = new Journey(server, await addApp(server, { backchannel_logout_uri: uri }), user);
    const { id_token, claims } = await browser.login();
    const { location } = await browser.endSession({
      id_token_hint: id_token,
      post_logout_redirect_uri: AFTER_LOGOUT,
      state: 's',
    });
    await eventually(() =>
      expect(calls).toEqual([
        { type: 'application/x-www-form-urlencoded', form: { logout_token: expect.any(String) } },
      ]),
    );
    const token = await verified(server, browser.app, calls[0].form.logout_token, 'logout+jwt');
    expect([token.events, token.nonce]).toEqual([
      { 'http://schemas.openid.net/event/backchannel-logout': {} },
      undefined,
    ]);
    expect(token).toMatchObject({
      sub: claims.sub,
      sid: claims.sid,
      jti: expect.any(String),
      iat: expect.any(Number),
    });
    expect([location, await browser.isSignedIn()]).toEqual([`${AFTER_LOGOUT}?state=s`, false]);
  });
});
