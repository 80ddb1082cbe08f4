import { Logger } from '@nestjs/common';
import { generateKeyPairSync } from 'node:crypto';
import { SignJWT } from 'jose';
import { startResourceApp } from '../libraries/resource-app';
import { distinct, inParallel, travel } from '../support/helpers';
import { bearer, send } from '../support/http';
import { start } from '../support/server';
import { stubServer } from '../support/stub-server';
import { fileWith, keySettings, partOf, setupOf } from './installation';

const JWT = { access_token_format: 'jwt', resource_ids: ['orders'], token_per_login: true };
const call = (app: string, token: string, path = '/api/me') => send(app + path, { headers: bearer(token) });

it("verifies by the issuer's key set and Spring's key, across rotations, and sees no revocation", async () => {
  const server = await start({
    settings: keySettings(setupOf('rsa-pem-1024')),
    tokenEnhancer: { enhance: () => ({ tenant: 'acme' }) },
  });
  const key = (await send(`${server.url}/oauth/token_key`)).body.value;
  const app = await startResourceApp('Express', { resourceId: 'orders', jwt: { issuer: server.url, key } });
  const [client, user] = [await server.addClient(JWT), await server.addUser()];
  const [standard, springs] = [
    (await server.login(client, user)).body,
    (await server.login(await server.addClient(), user)).body,
  ];
  for (const { access_token } of [standard, springs]) {
    expect((await call(app, access_token)).body).toMatchObject({
      name: user.username,
      client_only: false,
      scope: ['read', 'write'],
      authorities: ['ROLE_USER'],
    });
    expect((await call(app, access_token, '/api/claims')).body).toEqual({
      tenant: 'acme',
      jti: partOf(access_token, 1).jti,
    });
  }
  const elsewhere = (await server.token(await server.addClient({ ...JWT, resource_ids: ['billing'] }))).body
    .access_token;
  expect([
    (await call(app, springs.refresh_token)).status,
    (await call(app, standard.refresh_token)).status,
    (await call(app, elsewhere)).status,
  ]).toEqual([401, 401, 403]);

  await server.post('/oauth/revoke', client, { token: standard.access_token });
  for (let round = 0; round < 2; round++) await server.admin('POST', '/keys/rotate');
  travel(6);
  expect([
    (await call(app, standard.access_token)).status,
    (await call(app, (await server.token(client)).body.access_token)).body.client_only,
  ]).toEqual([200, true]);

  await server.admin('DELETE', `/keys/${partOf(standard.access_token, 0).kid}`);
  travel(310);
  expect((await call(app, standard.access_token)).status).toBe(401);
  travel(43_201);
  expect((await call(app, springs.access_token)).body.error_description).toBe('Access token expired');
});

it("takes Spring's key from a keystore", async () => {
  const { key, runs } = setupOf('rsa-jks');
  const jwt = {
    keyFile: fileWith(Buffer.from(key.keystoreBase64, 'base64')),
    alias: key.alias,
    keystorePassword: key.storePassword,
    keyPassword: key.keyPassword,
  };
  expect(
    (await call(await startResourceApp('Fastify', { jwt }), runs[0].grants[0].response.body.access_token))
      .body.name,
  ).toBe('Bob.Miller@example.com');
});

describe('with a key set', () => {
  const [own, shared] = [0, 1].map(() => generateKeyPairSync('rsa', { modulusLength: 2048 }));
  const keys = [
    { ...own.publicKey.export({ format: 'jwk' }), kid: 'own' },
    { ...shared.publicKey.export({ format: 'jwk' }), kid: 'shared', perennial_format: 'spring_jwt' },
  ];
  async function setUp() {
    const issuer = { fetches: 0, isUp: true, hangs: false };
    const url = await stubServer((_, response) => {
      issuer.fetches++;
      if (!issuer.hangs) response.writeHead(issuer.isUp ? 200 : 502).end(JSON.stringify({ keys }));
    });
    const app = await startResourceApp('Fastify', {
      jwt: { issuer: url, jwksUri: `${url}/keys`, timeoutMs: 120_000 },
    });
    const statusOf = async (header = {}, claims = {}, key: any = own.privateKey) => {
      const jwt = new SignJWT({ iss: url, aud: 'orders', client_id: 'app', exp: 4e9, ...claims });
      return (
        await call(
          app,
          await jwt.setProtectedHeader({ alg: 'RS256', typ: 'at+jwt', kid: 'own', ...header }).sign(key),
        )
      ).status;
    };
    return { issuer, statusOf };
  }

  it('takes the algorithm and the layout from the key, never from the token', async () => {
    const { statusOf } = await setUp();
    const publicKeyAsSecret = Buffer.from(own.publicKey.export({ type: 'spki', format: 'pem' }));
    expect(await statusOf()).toBe(200);
    expect([
      await statusOf({ kid: 'shared', typ: 'JWT' }, {}, shared.privateKey),
      await statusOf({ alg: 'HS256' }, {}, publicKeyAsSecret),
      await statusOf({ alg: 'PS256' }),
      await statusOf({ typ: 'JWT' }),
      await statusOf({ kid: 'shared' }, {}, shared.privateKey),
      await statusOf({}, {}, shared.privateKey),
      await statusOf({}, { iss: 'https://other.example' }),
      await statusOf({}, { exp: undefined }),
      await statusOf({}, { aud: [] }),
      await statusOf({}, { nbf: 3e9 }),
    ]).toEqual(Array(10).fill(401));
  });

  it('fetches it at a bounded rate, and goes on with known keys while the issuer is down', async () => {
    const { issuer, statusOf } = await setUp();
    const now = jest.spyOn(Date, 'now').mockReturnValue(Date.now());
    const strangers = async () =>
      distinct(await inParallel(20, (index) => statusOf({ kid: `made-up-${index}` })));
    expect([await strangers(), await strangers(), issuer.fetches]).toEqual([[401], [401], 1]);
    issuer.isUp = false;
    now.mockReturnValue(Date.now() + 600_000);
    expect([await statusOf(), await strangers(), await strangers(), issuer.fetches]).toEqual([
      200,
      [503],
      [503],
      2,
    ]);
    issuer.hangs = true;
    now.mockReturnValue(Date.now() + 600_000);
    expect(await statusOf()).toBe(200);
  });
});

it('raises an alarm for a public key that it has to take for a secret, and for no ordinary secret', async () => {
  const alarm = jest.spyOn(Logger, 'error').mockImplementation(() => undefined);
  const bare = setupOf('rsa-pem').key.verifierKey.replace(/-----[A-Z ]+-----|\s/g, '');
  for (const key of ['an ordinary secret', bare]) await startResourceApp('Fastify', { jwt: { key } });
  expect(alarm.mock.calls.map(([message]) => message)).toEqual([
    expect.stringMatching(/FORGE TOKENS.*BEGIN PUBLIC KEY/),
  ]);
  alarm.mockRestore();
});
