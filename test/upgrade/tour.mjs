// Uses a running release so that it writes to its tables, and gives what a later release must still answer.
import { createHash, generateKeyPairSync, randomUUID } from 'node:crypto';
import { SignJWT } from 'jose';
import { TOTP } from 'otpauth';

export const ADMIN = { client_id: 'perennial-admin', client_secret: 'admin-secret' };
const USER = { username: '欧阳 雪', password: 'correct horse' };
const VERIFIER = 'v'.repeat(43);
const REDIRECT_URI = 'https://app.example.com/cb';
const COMMON = {
  scope: ['read', 'write'],
  web_server_redirect_uri: [REDIRECT_URI],
  authorized_grant_types: ['authorization_code', 'password', 'refresh_token'],
};
const [SHOP, SPA] = [{ client_id: 'shop', client_secret: 'first-secret' }, { client_id: 'spa' }];
const LISTS = [
  ...['/clients?archived=all', '/users', '/approvals', '/tokens', '/refresh-tokens', '/codes', '/audit'],
  ...['/scopes', '/keys', '/registration-tokens'],
];

const cookieOf = (response) => response.headers.getSetCookie()[0].split(';')[0];
const csrfIn = (html) => /name="_csrf" value="([^"]+)"/.exec(html)[1];
const codeIn = (response) => new URL(response.headers.get('location')).searchParams.get('code');

async function connect(url) {
  async function send(path, init) {
    const response = await fetch(url + path, { redirect: 'manual', ...init });
    if (response.status >= 400) throw new Error(`${path}: ${await response.text()}`);
    return response;
  }
  const post = (path, form, headers) =>
    send(path, { method: 'POST', body: new URLSearchParams(form), headers });
  const token = async (client, form) => (await post('/oauth/token', { ...client, ...form })).json();
  const page = async (path, cookie) => (await send(path, { headers: { cookie } })).text();
  const json = async (method, path, body, bearer) => {
    const headers = { authorization: `Bearer ${bearer}`, 'content-type': 'application/json' };
    return (await send(path, { method, body: JSON.stringify(body), headers })).json();
  };
  const { access_token } = await token(ADMIN, { grant_type: 'client_credentials' });
  const admin = (method, path, body) => json(method, `/admin${path}`, body, access_token);
  async function signIn(user) {
    const form = await send('/login');
    return cookieOf(
      await post('/login', { ...user, _csrf: csrfIn(await form.text()) }, { cookie: cookieOf(form) }),
    );
  }
  const ask = async (cookie, query) =>
    csrfIn(await page(`/oauth/authorize?response_type=code&${query}`, cookie));
  async function approve(cookie, query) {
    const form = { _csrf: await ask(cookie, query), user_oauth_approval: 'true', decision: 'allow_all' };
    return codeIn(await post('/oauth/authorize', form, { cookie }));
  }
  return { url, post, token, page, json, admin, signIn, ask, approve };
}

async function useGrants({ url, post, token, admin, signIn, ask, approve }) {
  await admin('POST', '/clients', {
    ...COMMON,
    ...SHOP,
    resource_ids: ['orders'],
    additional_information: { client_name: '商店' },
  });
  await admin('POST', '/clients', { ...COMMON, ...SPA, public: true });
  await admin('POST', '/clients', { client_id: 'gone', archived: true });
  await admin('POST', '/clients/shop/secret', { client_secret: 'second-secret', overlap_seconds: 3600 });
  await admin('POST', '/users', { ...USER, authorities: ['ROLE_USER'], attributes: { name: '欧阳 雪' } });
  await admin('PUT', '/scopes/read', { description: { en: 'Read your orders', zh: '查看订单' } });

  const shared = await token(SHOP, { grant_type: 'password', ...USER });
  const spent = (await token(SPA, { grant_type: 'password', ...USER })).refresh_token;
  const rotated = await token(SPA, { grant_type: 'refresh_token', refresh_token: spent });
  const guess = { ...SHOP, grant_type: 'password', username: 'guessed', password: 'wrong' };
  await fetch(`${url}/oauth/token`, { method: 'POST', body: new URLSearchParams(guess) });

  const cookie = await signIn(USER);
  const challenge = createHash('sha256').update(VERIFIER).digest('base64url');
  const code = await approve(cookie, `client_id=spa&code_challenge_method=S256&code_challenge=${challenge}`);
  const checked = await (await post('/oauth/check_token', { ...ADMIN, token: shared.access_token })).json();
  const consent = await ask(cookie, 'client_id=shop');
  return { user: USER, shared, checked, spent, rotated, cookie, consent, code, verifier: VERIFIER };
}

async function useOpenId({ token, admin, approve }, cookie) {
  const client = { client_id: 'wiki', client_secret: 'wiki-secret' };
  await admin('POST', '/clients', {
    ...COMMON,
    ...client,
    scope: ['openid', 'profile'],
    access_token_format: 'jwt',
    resource_ids: ['pages'],
    backchannel_logout_uri: 'https://app.example.com/logout',
  });
  const redirect_uri = REDIRECT_URI;
  const code = await approve(cookie, `client_id=wiki&scope=openid+profile&redirect_uri=${redirect_uri}`);
  return { client, code, ...(await token(client, { grant_type: 'authorization_code', code, redirect_uri })) };
}

async function useSecondFactor({ post, page, admin, signIn }) {
  const user = { username: 'careful', password: 'correct horse' };
  await admin('POST', '/users', user);
  const cookie = await signIn(user);
  const html = await page('/account/totp', cookie);
  const [, secret] = /secret=(\w+)/.exec(html);
  const form = {
    _csrf: csrfIn(html),
    code: new TOTP({ secret }).generate(),
    current_password: user.password,
  };
  const answer = await (await post('/account/totp', form, { cookie })).text();
  const [, recoveryCode] = /recovery-codes[^]*?<code>([^<]+)/.exec(answer);
  return { user, secret, usedCode: form.code, recoveryCode };
}

async function useMachines({ url, post, token, json, admin }) {
  const authorized_grant_types = ['urn:ietf:params:oauth:grant-type:device_code'];
  await admin('POST', '/clients', { client_id: 'tv', public: true, scope: ['read'], authorized_grant_types });
  const device = await (await post('/oauth/device_authorization', { client_id: 'tv' })).json();

  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  await admin('POST', '/clients', {
    client_id: 'job',
    scope: ['read'],
    authorized_grant_types: ['client_credentials'],
    jwks: { keys: [publicKey.export({ format: 'jwk' })] },
  });
  const assertion = async () => ({
    grant_type: 'client_credentials',
    client_assertion_type: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer',
    client_assertion: await new SignJWT({ iss: 'job', sub: 'job', aud: url, jti: randomUUID() })
      .setProtectedHeader({ alg: 'ES256' })
      .setExpirationTime('10m')
      .sign(privateKey),
  });
  const assertions = { spent: await assertion(), unspent: await assertion() };
  await token({}, assertions.spent);

  const registrationToken = (await admin('POST', '/registration-tokens', { uses: 2 })).token;
  await json('POST', '/oauth/register', { redirect_uris: [REDIRECT_URI] }, registrationToken);
  return { device, assertions, registrationToken };
}

export async function tour(url) {
  const server = await connect(url);
  const grants = await useGrants(server);
  const facts = {
    ...grants,
    openId: await useOpenId(server, grants.cookie),
    secondFactor: await useSecondFactor(server),
    ...(await useMachines(server)),
  };
  const lists = {};
  for (const path of LISTS) lists[path] = (await server.admin('GET', path)).items;
  return { at: Date.now(), issuer: url, ...facts, lists };
}
