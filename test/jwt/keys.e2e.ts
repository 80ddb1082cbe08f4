import { createLocalJWKSet, jwtVerify } from 'jose';
import { distinct, eventually, inParallel, travel } from '../support/helpers';
import { cli } from '../support/process';
import { start } from '../support/server';
import { partOf } from './installation';
import { BY_DEFAULT, ES256, JWT, keySet, kidOf, published, tokenFrom } from './key-set';

const DAY = 86_400;

const verify = async (token: string, keys) =>
  jwtVerify(token, createLocalJWKSet(keys), { currentDate: new Date(Date.now()) });

it('rotates by itself, to a key that was published long before, and keeps the old one until its last token has expired', async () => {
  const server = await start({ settings: ES256 });
  const other = await start({ database: server.database, settings: ES256 });
  const client = await server.addClient({ ...JWT, access_token_validity: 10 * DAY });
  const early = await keySet(server);
  travel(89 * DAY);
  const old = await tokenFrom(server, client);
  travel(91 * DAY);
  const fresh = await inParallel(8, (index) => tokenFrom(index % 2 ? server : other, client));
  expect([kidOf(old), ...distinct(fresh.map(kidOf))]).toEqual(early.keys.map(({ kid }) => kid));
  await verify(fresh[0], early);

  travel(98.9 * DAY);
  expect([
    (await verify(old, await keySet(other))).protectedHeader.alg,
    (await published(other)).length,
  ]).toEqual(['ES256', 3]);
  travel(99.1 * DAY);
  expect([
    (await published(other)).includes(kidOf(old)),
    await server.database.count('perennial_keys'),
  ]).toEqual([false, 2]);
});

it('rotates and revokes over REST and from the command line, on every instance', async () => {
  const server = await start();
  const other = await start({ database: server.database });
  const client = await server.addClient({ ...JWT, token_per_login: false });
  const first = await tokenFrom(other, client);
  const { items } = (await server.admin('POST', '/keys/rotate')).body;
  expect(items.map(({ status }) => status)).toEqual(['next', 'current', 'retired']);
  const second = await eventually(async () => {
    const token = await tokenFrom(other, client);
    expect(kidOf(token)).toBe(items[1].kid);
    return token;
  });
  for (const token of [first, second]) await verify(token, await keySet(other));

  expect((await cli(server.database, ['keys', 'revoke', kidOf(second)])).stdout).toContain(
    `${kidOf(second)}  revoked`,
  );
  await eventually(async () => expect(await other.isLive(second)).toBe(false));
  await expect(verify(second, await keySet(other))).rejects.toThrow('no applicable key');
  expect([await other.isLive(first), kidOf(await tokenFrom(other, client))]).toEqual([true, items[0].kid]);

  expect([
    (await server.admin('DELETE', `/keys/${kidOf(first)}`)).status,
    await server.isLive(first),
  ]).toEqual([204, false]);
  expect(JSON.parse((await cli(server.database, ['keys', 'list', '--json'])).stdout)).toEqual(
    (await server.admin('GET', '/keys')).body,
  );
  expect(
    (await server.listAll('/audit')).slice(0, 3).map(({ action, actor }) => `${action} ${actor}`),
  ).toEqual(['key.revoke perennial-admin', 'key.revoke (command line)', 'key.rotate perennial-admin']);
  expect(await server.database.count('perennial_keys', 'private_key IS NOT NULL')).toBe(2);
});

it('changes the algorithm with the next rotation', async () => {
  const { database, close } = await start({ settings: BY_DEFAULT });
  await close();
  const server = await start({ database, settings: ES256 });
  const client = await server.addClient(JWT);
  const before = await tokenFrom(server, client);
  await server.admin('POST', '/keys/rotate');
  expect([before, await tokenFrom(server, client)].map((token) => partOf(token, 0).alg)).toEqual([
    'RS256',
    'ES256',
  ]);
});

it('keeps the algorithm and the period of the servers when a command has other settings', async () => {
  const server = await start({ settings: { ...ES256, PERENNIAL_KEY_ROTATION_DAYS: '7' } });
  const [, announced] = await published(server);
  const [next, current] = JSON.parse(
    (await cli(server.database, ['keys', 'rotate', '--json'], BY_DEFAULT)).stdout,
  ).items;
  expect([current.kid, next.algorithm, Date.parse(next.signs_from) - Date.parse(next.create_time)]).toEqual([
    announced,
    'ES256',
    7 * DAY * 1000,
  ]);
});
