import { createHmac, subtle } from 'node:crypto';
import * as openid from 'openid-client';
import { TokenClient } from 'perennial-oauth/token-client';
import { DEVICE_GRANT } from '../support/api';
import { afterFile } from '../support/clean-up';
import { ASSERTION_TYPE, newKey } from '../support/client-keys';
import { inParallel, travel } from '../support/helpers';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { stubServer } from '../support/stub-server';

const [key, otherKey] = [newKey(), newKey()];
const now = () => Math.floor(Date.now() / 1000);

let server: TestServer;
let client;
beforeAll(async () => {
  server = await start();
  client = await server.addClient({
    jwks: key.jwks,
    authorized_grant_types: ['client_credentials', DEVICE_GRANT],
  });
});

const statusBy = async (signer, { client_id }) =>
  (await server.token({ client_id }, await signer.assert(client_id, server.url))).status;
const storedSecret = async ({ client_id }) =>
  (
    await server.database.query('SELECT client_secret FROM oauth_client_details WHERE client_id = ?', [
      client_id,
    ])
  )[0].client_secret;

it('authenticates openid-client wherever a client authenticates', async () => {
  const der = key.privateKey.export({ type: 'pkcs8', format: 'der' });
  const signer = await subtle.importKey('pkcs8', der, { name: 'ECDSA', namedCurve: 'P-256' }, false, [
    'sign',
  ]);
  const config = await openid.discovery(
    new URL(server.url),
    client.client_id,
    undefined,
    openid.PrivateKeyJwt(signer as any),
    {
      execute: [openid.allowInsecureRequests],
    },
  );
  expect(config.serverMetadata().token_endpoint_auth_methods_supported).toContain('private_key_jwt');
  const { access_token } = await openid.clientCredentialsGrant(config);
  expect((await openid.tokenIntrospection(config, access_token)).active).toBe(true);
  const assertion = await key.assert(client.client_id, `${server.url}/oauth/check_token`);
  expect(
    (await server.post('/oauth/check_token', client, { token: access_token, ...assertion })).status,
  ).toBe(200);
  expect((await openid.initiateDeviceAuthorization(config, {})).interval).toBe(5);
  await openid.tokenRevocation(config, access_token);
  expect(await server.isLive(access_token)).toBe(false);
});

it.each<any>([
  ['rsa', { modulusLength: 2048 }, 'PS384'],
  ['ec', { namedCurve: 'P-384' }, 'ES384'],
  ['ed25519', {}, 'EdDSA'],
])('takes a key of the type %s, also from the token client and without a kid', async (type, options, alg) => {
  const own = newKey(type, options, alg);
  const keyed = await server.addClient({ jwks: { keys: [newKey(type, options).jwk, own.jwk] } });
  const tokens = await TokenClient.open({
    databaseUrl: server.database.url,
    issuer: server.url,
    clientId: keyed.client_id,
    privateKey: own.privateKey.export({ type: 'pkcs8', format: 'pem' }),
  });
  afterFile(() => tokens.close());
  expect([await statusBy(own, keyed), await server.isLive(await tokens.getToken())]).toEqual([200, true]);
});

describe('a key set as a tool exports it', () => {
  const rsa = newKey('rsa', { modulusLength: 2048 }, 'RS256');
  const edwards = newKey('ed25519', {}, 'Ed25519');
  const blanks = (value) =>
    Object.fromEntries(['d', 'p', 'q', 'k', 'kid', 'use', 'alg', 'x5t'].map((name) => [name, value]));
  const signedModulus = Buffer.concat([Buffer.of(0), Buffer.from(rsa.jwk.n, 'base64url')]).toString('base64');

  it.each<any>([
    ['empty lists', rsa, { oth: [], key_ops: [], x5c: [] }],
    ['null for what it lacks', rsa, { ...blanks(null), crv: null, oth: null, key_ops: null }],
    ['empty texts for what it lacks', key, { ...blanks(''), n: '' }],
    ['both operations', rsa, { key_ops: ['sign', 'verify'] }],
    ["the private half's operation", key, { key_ops: ['sign'], ext: false }],
    ['nested members', rsa, { AdditionalData: { a: [{}] }, KeySize: 2048 }],
    ['a modulus with its sign, in padded base64', rsa, { n: signedModulus }],
    ["another name for its curve's algorithm", edwards, { alg: 'EdDSA' }],
  ])('works with %s, inline and published', async (_, signer, members) => {
    const forEncryption = { ...otherKey.jwk, crv: 'BP-256', use: 'enc' };
    const jwks = { keys: [forEncryption, { ...signer.jwk, ...members }], SkipUnresolvedJsonWebKeys: true };
    const jwks_uri = await stubServer((_request, response) => response.end(JSON.stringify(jwks)));
    const [inline, published] = [await server.addClient({ jwks }), await server.addClient({ jwks_uri })];
    expect([
      await statusBy(signer, inline),
      await statusBy(signer, published),
      await statusBy(otherKey, inline),
      Object.keys(inline.jwks),
    ]).toEqual([200, 200, 401, ['keys']]);
  });

  it('works as an earlier release has stored it', async () => {
    const keyed = await server.addClient({ jwks: otherKey.jwks });
    const options = JSON.stringify({ jwks: { keys: [{ ...key.jwk, key_ops: ['sign', 'verify'] }] } });
    await server.database.query('UPDATE perennial_client_options SET options = ? WHERE client_id = ?', [
      options,
      keyed.client_id,
    ]);
    expect(await statusBy(key, keyed)).toBe(200);
  });

  it('verifies with no key that is for something else, and no other algorithm than it names', async () => {
    for (const members of [{ use: 'enc' }, { key_ops: ['encrypt'] }, { alg: 'RSA-OAEP' }, { alg: 'PS256' }]) {
      const keyed = await server.addClient({ jwks: { keys: [{ ...rsa.jwk, ...members }, key.jwk] } });
      expect([members, await statusBy(rsa, keyed)]).toEqual([members, 401]);
    }
  });
});

it('takes a kid that the registered key does not have, and ignores an assertion beside a secret', async () => {
  const keyed = await server.addClient({ jwks: { keys: [{ ...key.jwk, kid: undefined }] } });
  const withSecret = await server.token(await server.addClient(), await key.assert('other', server.url));
  expect([await statusBy(key, keyed), withSecret.status]).toEqual([200, 200]);
});

it('refuses a token client with a key that is none', async () => {
  const options = {
    databaseUrl: server.database.url,
    issuer: server.url,
    clientId: 'a',
    privateKey: 'key.pem',
  };
  await expect(TokenClient.open(options)).rejects.toThrow('privateKey must be an unencrypted private key');
});

it.each<any>([
  [() => ({ aud: `${server.url}/oauth/token` }), undefined],
  [() => ({ aud: [server.url], exp: now() + 3600, nbf: now() + 30 }), undefined],
  [() => ({ aud: 'https://other.example' }), /only aud/],
  [() => ({ aud: [server.url, 'https://other.example'] }), /only aud/],
  [() => ({ aud: [] }), /only aud/],
  [() => ({ aud: undefined }), /only aud/],
  [() => ({ iss: 'other' }), /both iss and sub/],
  [() => ({ iss: 'perennial-admin', sub: 'perennial-admin' }), /client id as its sub/],
  [() => ({ exp: undefined }), /within an hour/],
  [() => ({ exp: now() + 4000 }), /within an hour/],
  [() => ({ exp: now() - 1 }), /expired/],
  [() => ({ nbf: now() + 300 }), /not valid yet/],
  [() => ({ jti: undefined }), /jti/],
])('answers the claims %s with %s', async (claims, refusal) => {
  const { status, body } = await server.token(
    client,
    await key.assert(client.client_id, server.url, claims()),
  );
  expect([status, body.error_description]).toEqual(
    refusal ? [401, expect.stringMatching(refusal)] : [200, undefined],
  );
});

it('takes no other key, no shared secret and no missing signature', async () => {
  const [, claims] = (await key.assert(client.client_id, server.url)).client_assertion.split('.');
  const signed = (alg: string) => `${Buffer.from(JSON.stringify({ alg })).toString('base64url')}.${claims}`;
  const hmac = createHmac('sha256', JSON.stringify(key.jwk)).update(signed('HS256')).digest('base64url');
  const foreign = await otherKey.assert(
    client.client_id,
    server.url,
    {},
    { kid: key.jwk.kid, jwk: otherKey.jwk },
  );
  for (const client_assertion of [
    `${signed('none')}.`,
    `${signed('HS256')}.${hmac}`,
    foreign.client_assertion,
    'text',
  ])
    expect(
      (await server.token(client, { client_assertion_type: ASSERTION_TYPE, client_assertion })).status,
    ).toBe(401);
  expect(await statusBy(key, await server.addClient({ public: true }))).toBe(401);
});

it('takes an assertion once across instances, and never beside a secret', async () => {
  const second = await start({ database: server.database, settings: { PERENNIAL_ISSUER: server.url } });
  const assertion = await key.assert(client.client_id, server.url);
  expect((await server.token({ ...client, client_secret: 'any' }, assertion)).status).toBe(401);
  const answers = await inParallel(8, (index) => [server, second][index % 2].token(client, assertion));
  expect(answers.map(({ status }) => status).sort()).toEqual([200, ...Array(7).fill(401)]);
});

it('has a hash in its row that nobody has the secret of, and is not public even without it', async () => {
  const before = await server.addClient();
  const path = `/clients/${before.client_id}`;
  const oldHash = await storedSecret(before);
  await server.admin('POST', `${path}/secret`, { client_secret: 'second', overlap_seconds: 600 });
  const { body: keyed } = await server.admin('PATCH', path, { jwks: key.jwks });
  const hash = await storedSecret(before);
  expect([keyed.client_secret, keyed.public, keyed.previous_secret_expires_at, client.client_secret]).toEqual(
    [undefined, false, null, undefined],
  );
  expect([hash, hash === oldHash]).toEqual([expect.stringMatching(/^\$2/), false]);
  for (const client_secret of [before.client_secret, 'second', hash, undefined])
    expect((await server.token({ ...keyed, client_secret })).status).toBe(401);
  expect((await server.admin('POST', `${path}/secret`, {})).status).toBe(409);

  await server.database.query('UPDATE oauth_client_details SET client_secret = NULL WHERE client_id = ?', [
    keyed.client_id,
  ]);
  const elsewhere = await start({ database: server.database });
  expect((await elsewhere.login(keyed, await server.addUser())).status).toBe(401);

  const { body: after } = await server.admin('PATCH', path, { jwks: null });
  expect([(await server.token(after)).status, await statusBy(key, after)]).toEqual([200, 401]);
});

it.each<any>([
  [{ jwks: { keys: [key.privateKey.export({ format: 'jwk' })] } }, /jwks has a key that is private/],
  [{ jwks: { keys: [{ kty: 'oct', k: 'AAAA' }] } }, /private or symmetric/],
  [{ jwks: newKey('rsa', { modulusLength: 1024 }).jwks }, /2048/],
  [{ jwks: { keys: [{ ...key.jwk, d: null, oth: [{ r: 'AAAA' }] }] } }, /private or symmetric/],
  [{ jwks: { keys: [{ ...key.jwk, use: 'enc' }] } }, /no key for signatures/],
  [{ jwks: { keys: [{ ...key.jwk, key_ops: ['deriveKey'] }] } }, /no key for signatures/],
  [{ jwks: { keys: [{ ...key.jwk, alg: 'ECDH-ES' }] } }, /no key for signatures/],
  [{ jwks: { keys: [null] } }, /is no JWK/],
  [{ jwks: { keys: [] } }, /1 to 10/],
  [{ jwks: key.jwk }, /1 to 10/],
  [{ jwks_uri: 'http://keys.example/jwks' }, /https/],
  [{ jwks: key.jwks, jwks_uri: 'https://keys.example/jwks' }, /cannot go with jwks/],
  [{ jwks: key.jwks, public: true }, /public cannot go with/],
  [{ jwks: key.jwks, client_secret: 'secret' }, /client_secret cannot go with/],
])('refuses to register the keys %#', async (fields, detail) => {
  expect((await server.admin('POST', '/clients', fields)).body).toMatchObject({
    status: 400,
    detail: expect.stringMatching(detail),
  });
});

it('carries the keys through an export, and shows no secret', async () => {
  const target = await start();
  const { body: exported } = await server.admin('GET', `/clients/${client.client_id}`);
  expect((await target.admin('POST', '/clients/import', [exported])).body.secrets).toEqual({});
  expect((await target.token(client, await key.assert(client.client_id, target.url))).status).toBe(200);
});

it('caches a jwks_uri, follows a rotation, and drops a key that has gone', async () => {
  let [published, fetches] = [[{ kty: 'unknown' }, key.jwk], 0];
  const origin = await stubServer((_, response) =>
    response.end(JSON.stringify({ keys: published, fetch: ++fetches })),
  );
  const keyed = await server.addClient({ jwks_uri: `${origin}/jwks` });
  const statuses = await inParallel(6, (index) => statusBy(index % 2 ? otherKey : key, keyed));
  expect([statuses, fetches]).toEqual([[200, 401, 200, 401, 200, 401], 1]);
  published = [otherKey.jwk];
  travel(10);
  expect([await statusBy(otherKey, keyed), await statusBy(key, keyed), fetches]).toEqual([200, 401, 2]);
  published = [];
  travel(320);
  expect(await statusBy(otherKey, keyed)).toBe(401);
});
