import { randomUUID } from 'node:crypto';
import { AuthenticationCodec, encodeRefreshToken, tokenKey } from '@perennial/formats/spring';
import { distinct, eventually, inParallel, travel } from '../support/helpers';
import { bearer, send } from '../support/http';
import { authenticationOf } from '../support/java-rows';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { partOf, signedWithSharedKey } from './installation';

const settings = { PERENNIAL_TOKEN_STORE: 'jwt', PERENNIAL_JWT_KEY: '123' };
const [ACCESS_SECONDS, REFRESH_SECONDS] = [43_200, 30 * 86_400];

let server: TestServer;
let other: TestServer;
beforeAll(async () => {
  server = await start({ settings });
  other = await start({ database: server.database, settings });
});

/** A pair as Spring would issue it now. */
function fromSpring({ client_id }, { username }, { scope = ['read'], seconds = ACCESS_SECONDS } = {}) {
  const now = Math.floor(Date.now() / 1000);
  const claims = {
    client_id,
    user_name: username,
    scope,
    authorities: ['PERENNIAL_ADMIN'],
    jti: randomUUID(),
    exp: now + seconds,
  };
  const refreshClaims = { ...claims, jti: randomUUID(), ati: claims.jti, exp: now + REFRESH_SECONDS };
  return {
    access_token: signedWithSharedKey(claims),
    refresh_token: signedWithSharedKey(refreshClaims),
    refreshClaims,
  };
}
const works = async (client, { access_token, refresh_token }) => [
  await other.isLive(access_token),
  (await other.refresh(client, refresh_token)).status === 200,
];

it('gives each login a token of its own, which stays revoked though its signature holds', async () => {
  const [client, user] = [await server.addClient(), await server.addUser()];
  const [first, second] = [(await server.login(client, user)).body, (await server.login(client, user)).body];
  await server.admin('DELETE', `/refresh-tokens/${tokenKey(first.refresh_token)}`);
  expect([await works(client, first), await works(client, second)]).toEqual([
    [false, false],
    [true, true],
  ]);
});

it.each(['access_token', 'refresh_token'])(
  "ends one of Spring's pairs by its %s, in any spelling",
  async (kind) => {
    const [client, user] = [await server.addClient(), await server.addUser()];
    const [pair, spared] = [fromSpring(client, user), fromSpring(client, user)];
    // Spring signs a refresh token anew at each refresh, and base64url leaves the last bits of a signature free.
    const resigned = signedWithSharedKey({ ...pair.refreshClaims, ati: randomUUID() });
    const respelled =
      pair.access_token.slice(0, -1) +
      String.fromCharCode(pair.access_token.charCodeAt(pair.access_token.length - 1) + 1);
    expect(await other.isLive(respelled)).toBe(true);
    await server.post('/oauth/revoke', client, { token: pair[kind] });
    expect([await works(client, pair), await other.isLive(respelled), await works(client, spared)]).toEqual([
      [false, false],
      false,
      [true, true],
    ]);
    if (kind === 'refresh_token') expect((await other.refresh(client, resigned)).status).toBe(400);
  },
);

it("spares Spring's logins when only a client's own tokens are left of its revocation", async () => {
  const client = await server.addClient();
  const pair = fromSpring(client, await server.addUser());
  const own = (await server.token(client)).body.access_token;
  await server.database.query(
    'INSERT INTO perennial_revocations (id, client_id, touched_at) VALUES (?, ?, 0), (?, ?, 0)',
    ['narrowed', client.client_id, 'narrowed.0', client.client_id],
  );
  // An instance takes up what is on record as it starts.
  await start({ database: server.database, settings });
  await eventually(async () => expect(await server.database.count('perennial_revocations')).toBe(0));
  expect([await server.isLive(own), await works(client, pair)]).toEqual([false, [true, true]]);
});

it('refreshes a token of ours that Spring has signed anew', async () => {
  const client = await server.addClient();
  const { refresh_token } = (await server.login(client, await server.addUser())).body;
  expect((await other.refresh(client, copyOf(refresh_token))).status).toBe(200);
});

const copyOf = (refreshToken: string) =>
  signedWithSharedKey({ ...partOf(refreshToken, 1), ati: randomUUID() });

describe.each([{}, { rotate_refresh_tokens: true }])('with %j', (fields) => {
  it.each<any>([
    ['another copy of it', (pair) => [copyOf(pair.refresh_token)]],
    ['its access token and then itself', (pair) => [pair.access_token, pair.refresh_token]],
  ])("ends what came of Spring's refresh token by %s", async (_, tokensOf) => {
    const client = await server.addClient(fields);
    const pair = fromSpring(client, await server.addUser());
    const derived = (await server.refresh(client, pair.refresh_token)).body;
    expect(await other.isLive(derived.access_token)).toBe(true);
    for (const token of tokensOf(pair)) await server.post('/oauth/revoke', client, { token });
    expect(await works(client, derived)).toEqual([false, false]);
  });

  it("ends a pair of ours by Spring's copy of its refresh token", async () => {
    const client = await server.addClient(fields);
    const pair = (await server.login(client, await server.addUser())).body;
    await server.post('/oauth/revoke', client, { token: copyOf(pair.refresh_token) });
    expect(await works(client, pair)).toEqual([false, false]);
  });
});

it("refuses Spring's copies of a token that was rotated away, and of a login that ended for its reuse", async () => {
  const client = await server.addClient({ rotate_refresh_tokens: true });
  const first = (await server.login(client, await server.addUser())).body.refresh_token;
  const second = (await server.refresh(client, first)).body.refresh_token;
  expect((await other.refresh(client, copyOf(first))).status).toBe(400);
  travel(60);
  await server.refresh(client, first);
  expect((await other.refresh(client, copyOf(second))).status).toBe(400);
});

it.each(['jwt', 'opaque'])("takes no JWT of Spring's for a client of the format %s", async (format) => {
  const client = await server.addClient({ access_token_format: format, resource_ids: ['orders'] });
  expect(await works(client, fromSpring(client, await server.addUser()))).toEqual([false, false]);
});

it('gives a refreshed token its own id and issue time, also after a change of format', async () => {
  const [client, user] = [await server.addClient({ resource_ids: ['orders'] }), await server.addUser()];
  const dated = signedWithSharedKey({ ...fromSpring(client, user).refreshClaims, iat: 1000 });
  expect(partOf((await server.refresh(client, dated)).body.access_token, 1).iat).toBeCloseTo(
    Date.now() / 1000,
    -3,
  );
  const { refresh_token } = (await server.login(client, user)).body;
  await server.admin('PATCH', `/clients/${client.client_id}`, { access_token_format: 'jwt' });
  const { access_token, jti } = (await server.refresh(client, refresh_token)).body;
  expect([partOf(access_token, 0).typ, partOf(access_token, 1).jti]).toEqual(['at+jwt', jti]);
});

it.each<any>([
  ['signing out everywhere', (_, user) => server.admin('DELETE', `/tokens?user_name=${user.username}`)],
  [
    'ending its tokens at one client',
    (client, user) =>
      server.admin('DELETE', `/tokens?user_name=${user.username}&client_id=${client.client_id}`),
  ],
  [
    'archiving the client',
    async ({ client_id }) => [
      await server.admin('DELETE', `/clients/${client_id}`),
      await server.admin('POST', `/clients/${client_id}/restore`),
    ],
  ],
])("ends Spring's JWTs by %s, and lets later logins work", async (_, end) => {
  const [client, user, stranger] = [
    await server.addClient(),
    await server.addUser(),
    await server.addClient(),
  ];
  const before = fromSpring(client, user);
  const strangers = fromSpring(stranger, await server.addUser());
  await end(client, user);
  expect([
    await works(client, before),
    await works(stranger, strangers),
    await works(client, (await server.login(client, user)).body),
  ]).toEqual([
    [false, false],
    [true, true],
    [true, true],
  ]);
  travel(2);
  expect(await works(client, fromSpring(client, user))).toEqual([true, true]);
});

it('lets no ended JWT look new, through a shorter lifetime or by being long-lived', async () => {
  const [client, user] = [await server.addClient(), await server.addUser()];
  const [usual, long] = [fromSpring(client, user), fromSpring(client, user, { seconds: 2 * ACCESS_SECONDS })];
  await server.admin('DELETE', `/tokens?user_name=${user.username}`);
  await server.admin('PATCH', `/clients/${client.client_id}`, { access_token_validity: 600 });
  expect(await server.isLive(long.access_token)).toBe(false);
  travel(ACCESS_SECONDS - 60);
  expect(await server.isLive(usual.access_token)).toBe(false);
  travel(ACCESS_SECONDS + 60);
  expect(await server.isLive(long.access_token)).toBe(false);
});

it.each([{}, { rotate_refresh_tokens: true }])(
  "lets no racing refresh outlive the end of Spring's token, with %j",
  async (fields) => {
    const [client, user] = [await server.addClient(fields), await server.addUser()];
    for (let round = 0; round < 4; round++) {
      const { refresh_token: token } = fromSpring(client, user);
      const answers = await inParallel(12, (index) =>
        index === round * 3 ? server.post('/oauth/revoke', client, { token }) : other.refresh(client, token),
      );
      expect(answers.filter(({ status }) => status >= 500)).toEqual([]);
      expect((await server.admin('GET', `/tokens?user_name=${user.username}`)).body.items).toEqual([]);
    }
  },
);

describe('a JWT made with the shared key', () => {
  const opensAdmin = async (token: string) =>
    (await send(`${server.url}/admin/clients`, { headers: bearer(token) })).status === 200;
  const scope = ['perennial:admin', 'read'];

  it.each([{}, { rotate_refresh_tokens: true }])(
    'never opens the admin API, directly or by refreshes, with %j',
    async (fields) => {
      const [client, admin] = [
        await server.addClient({ scope, ...fields }),
        await server.addUser({ authorities: ['PERENNIAL_ADMIN'] }),
      ];
      const forged = fromSpring(client, admin, { scope });
      const first = (await server.refresh(client, forged.refresh_token)).body;
      const second = (await server.refresh(client, first.refresh_token)).body;
      expect([
        first.scope,
        second.scope,
        (await server.refresh(client, forged.refresh_token, 'perennial:admin')).body.error,
      ]).toEqual(['read', 'read', 'invalid_scope']);
      expect(
        distinct(await inParallel(3, (index) => opensAdmin([forged, first, second][index].access_token))),
      ).toEqual([false]);

      const real = (await server.login(client, admin)).body;
      expect([real.access_token, real.refresh_token]).toEqual(
        Array(2).fill(expect.stringMatching(/^[\w-]{27}$/)),
      );
      expect(await opensAdmin((await server.refresh(client, real.refresh_token)).body.access_token)).toBe(
        true,
      );
    },
  );

  it("does not open it in the admin client's name, nor with a row", async () => {
    expect(await opensAdmin(signedWithSharedKey({ client_id: 'perennial-admin', scope }))).toBe(false);
    const stored = await start({ settings: { PERENNIAL_JWT_KEY: '123' } });
    const [client, admin] = [
      await stored.addClient({ scope }),
      await stored.addUser({ authorities: ['PERENNIAL_ADMIN'] }),
    ];
    const value = fromSpring(client, admin, { scope }).refresh_token;
    await stored.database.query(
      'INSERT INTO oauth_refresh_token (token_id, token, authentication) VALUES (?, ?, ?)',
      [
        tokenKey(value),
        encodeRefreshToken({ value, expiresAt: null }),
        new AuthenticationCodec('5.7').encode(authenticationOf(client.client_id, admin.username, { scope })),
      ],
    );
    expect((await stored.refresh(client, value)).body.scope).toBe('read');
  });
});
