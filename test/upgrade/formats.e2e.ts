import { createLocalJWKSet, decodeJwt, jwtVerify } from 'jose';
import { TOTP } from 'otpauth';
import { afterPassword, isSignedIn } from '../account/authenticator';
import { doctor } from '../adoption/installations';
import { discover, logoutReceiver } from '../openid/provider';
import { REDIRECT_URI } from '../support/api';
import { snapshot, tableNames } from '../support/database';
import { eventually } from '../support/helpers';
import { bearer, formOf, send } from '../support/http';
import { cli } from '../support/process';
import { contentOf } from '../support/redis-server';
import { start } from '../support/server';
import { Visitor } from '../support/visitor';
import { fixture, FIXTURES } from './fixtures';

const SPA = { client_id: 'spa' };
const shop = (client_secret: string) => ({ client_id: 'shop', client_secret });
/** Storage format 1 listed a code's expiry by `create_time`, which has no milliseconds. */
const toTheSecond = (code) => ({ ...code, expires_at: code.expires_at.replace(/\.\d+Z$/, '.000Z') });

describe.each(Object.values(FIXTURES).flat())('the fixture %s', (name) => {
  const { facts, atRecording, restore, serve } = fixture(name);
  const isFormat1 = FIXTURES[1].includes(name);

  it('is served without a command, and keeps every value', async () => {
    const { database, redis, settings } = await restore();
    const columns = {};
    for (const table of await tableNames(database)) {
      const [row] = await database.query(`SELECT * FROM ${table}`);
      if (row && !['perennial_migrations', 'perennial_locks'].includes(table))
        columns[table] = Object.keys(row)
          .map((column) => `\`${column}\``)
          .join();
    }
    expect(Object.keys(columns).length).toBeGreaterThanOrEqual(11);
    const content = async () => [await snapshot(database, columns), redis && (await contentOf(redis.client))];
    const before = await content();
    atRecording();
    const server = await start({ database, settings });
    // A start notes the type of the indexes that it finds in Redis.
    await database.query("DELETE FROM perennial_meta WHERE name = 'redis_index_type'");
    expect(await content()).toEqual(before);
    for (const [path, items] of Object.entries<object[]>(facts.lists))
      expect(
        (await server.admin('GET', path)).body.items.map(
          isFormat1 && path === '/codes' ? toTheSecond : (item) => item,
        ),
      ).toMatchObject(items);
  });

  it('is read by the commands before any upgrade', async () => {
    const { database, settings } = await restore();
    const tables = await tableNames(database);
    const [{ code, codesOf }, exported] = await Promise.all([
      doctor(database, settings),
      cli(database, ['clients', 'export'], settings),
    ]);
    expect([code, codesOf().filter((each) => each.endsWith('_pending'))]).toEqual([0, ['upgrade_pending']]);
    expect([JSON.parse(exported.stdout).clients.length, await tableNames(database)]).toEqual([
      facts.lists['/clients?archived=all'].length,
      tables,
    ]);
  });

  it('honours all that was handed out', async () => {
    const server = await serve();
    const { cookie, shared, rotated, user } = facts;
    expect((await server.check(shared.access_token)).body).toEqual(facts.checked);
    expect((await server.login(shop('first-secret'), user)).body).toMatchObject({
      access_token: shared.access_token,
      refresh_token: shared.refresh_token,
    });
    const consent = await send(`${server.url}/oauth/authorize`, {
      method: 'POST',
      headers: { cookie },
      body: new URLSearchParams({
        _csrf: facts.consent,
        user_oauth_approval: 'true',
        decision: 'allow_all',
      }),
    });
    const next = (await server.refresh(SPA, rotated.refresh_token)).body;
    expect([
      consent.headers.get('location'),
      (await server.refresh(shop('second-secret'), shared.refresh_token)).status,
      (await server.redeem(SPA, facts.code, { code_verifier: facts.verifier })).status,
      await server.isLive(next.access_token),
    ]).toEqual([expect.stringContaining('?code='), 200, 200, true]);

    atRecording(60);
    await server.refresh(SPA, facts.spent);
    expect(await server.isLive(next.access_token)).toBe(false);

    await server.database.query(
      "UPDATE oauth_client_details SET client_secret = 'third' WHERE client_id = 'shop'",
    );
    await eventually(async () => expect((await server.login(shop('first-secret'), user)).status).toBe(401));
  });
});

describe.each(FIXTURES[2])('what came with storage format 2, in %s', (name) => {
  const { facts, atRecording, restore, serve } = fixture(name);

  it('opens its keys with the encryption key alone, and goes on signing with them', async () => {
    const { database, settings } = await restore();
    await expect(
      start({ database, settings: { ...settings, PERENNIAL_ENCRYPTION_KEY: undefined } }),
    ).rejects.toThrow('PERENNIAL_ENCRYPTION_KEY');
    const server = await serve();
    const { client, access_token, refresh_token, id_token } = facts.openId;
    const { jwks_uri, userinfo_endpoint } = await discover(server);
    const here = (url: string) => url.replace(facts.issuer, server.url);
    const keys = createLocalJWKSet((await send(here(jwks_uri))).body);
    const read = (token) => jwtVerify(token, keys, { issuer: facts.issuer, currentDate: new Date(facts.at) });
    const before = await read(id_token);
    expect((await send(here(userinfo_endpoint), { headers: bearer(access_token) })).body).toMatchObject({
      sub: before.payload.sub,
      name: '欧阳 雪',
    });
    const after = await read((await server.refresh(client, refresh_token)).body.id_token);
    expect([after.protectedHeader.kid, after.payload.sub]).toEqual([
      before.protectedHeader.kid,
      before.payload.sub,
    ]);
  });

  it('tells an OpenID app when its session ends', async () => {
    const [server, app] = [await serve(), await logoutReceiver()];
    await server.admin('PATCH', '/clients/wiki', { backchannel_logout_uri: app.uri });
    await server.admin('DELETE', `/tokens?${formOf({ user_name: facts.user.username })}`);
    await eventually(() => expect(app.calls).toHaveLength(1));
    expect(decodeJwt(app.calls[0].form.logout_token).sid).toBe(decodeJwt(facts.openId.id_token).sid);
  });

  it('asks for the second factor, and takes its codes', async () => {
    const server = await serve();
    const { user, secret, usedCode, recoveryCode } = facts.secondFactor;
    async function letsIn(code: string) {
      const { visitor, page } = await afterPassword(server, user);
      await visitor.submit(page, { code });
      return isSignedIn(visitor);
    }
    expect([await letsIn(usedCode), await letsIn(recoveryCode)]).toEqual([false, true]);
    atRecording(60);
    expect(await letsIn(new TOTP({ secret }).generate({ timestamp: Date.now() }))).toBe(true);
  });

  it('remembers a waiting device, a spent assertion, and what is left of a registration token', async () => {
    const server = await serve();
    const { user, device, assertions, registrationToken } = facts;
    await (await new Visitor(server.url).signIn(user)).connect(device.user_code);
    const register = () => server.register({ redirect_uris: [REDIRECT_URI] }, bearer(registrationToken));
    const answers = [
      await server.poll({ client_id: 'tv' }, device.device_code),
      await server.token({ client_id: 'job' }, assertions.spent),
      await server.token({ client_id: 'job' }, assertions.unspent),
      await register(),
      await register(),
    ];
    expect(answers.map(({ status }) => status)).toEqual([200, 401, 200, 201, 401]);
  });
});
