import { examine } from '../adoption/installations';
import { createDatabase, snapshot } from '../support/database';
import { inParallel } from '../support/helpers';
import { cli, spawnServer } from '../support/process';
import { start } from '../support/server';
import { BY_DEFAULT, ES256, JWT, keySet, kidOf, published, tokenFrom } from './key-set';

it('makes one pair of keys when instances start side by side, and publishes no private part', async () => {
  const database = await createDatabase();
  const sets = await Promise.all((await inParallel(2, () => spawnServer(database, BY_DEFAULT))).map(keySet));
  expect([sets[1], await database.count('perennial_keys')]).toEqual([sets[0], 2]);
  expect(sets[0].keys.map((key) => Object.keys(key).sort().join())).toEqual(
    Array(2).fill('alg,e,kid,kty,n,use'),
  );
});

it('revokes from the command line a key whose id starts with a dash', async () => {
  const server = await start();
  const [kid, [current]] = ['-V'.padEnd(43, 'x'), await published(server)];
  await server.admin('POST', '/keys/rotate');
  await server.database.query('UPDATE perennial_keys SET kid = ? WHERE kid = ?', [kid, current]);
  const { code, stdout } = await cli(server.database, ['keys', 'revoke', kid, '--json']);
  expect([code, JSON.parse(stdout).items]).toEqual([
    0,
    expect.arrayContaining([expect.objectContaining({ kid, status: 'revoked' })]),
  ]);
});

it('encrypts its keys once told to, changes that key, and replaces nothing when it is wrong', async () => {
  const plain = await start({ settings: ES256 });
  const { database } = plain;
  const [client, kids] = [await plain.addClient(JWT), await published(plain)];
  const startWith = (key?: string, old?: string) =>
    start({
      database,
      settings: { ...ES256, PERENNIAL_ENCRYPTION_KEY: key, PERENNIAL_OLD_ENCRYPTION_KEY: old },
    });
  const inClear = () => database.count('perennial_keys', "private_key LIKE '%PRIVATE KEY%'");
  expect([await inClear(), (await examine(database)).codes]).toEqual([
    2,
    expect.arrayContaining(['keys_unencrypted']),
  ]);

  expect((await cli(database, ['keys', 'rotate'], { PERENNIAL_ENCRYPTION_KEY: 'first' })).stderr).toContain(
    'Restart the servers',
  );
  await (await startWith('first')).close();
  // An instance that is yet to be restarted goes on signing.
  expect(kidOf(await tokenFrom(plain, client))).toBe(kids[0]);
  await plain.close();
  const sealed = await snapshot(database, { perennial_keys: '*' });
  await expect(startWith('wrong')).rejects.toThrow(/^PERENNIAL_ENCRYPTION_KEY does not decrypt/);
  await expect(startWith()).rejects.toThrow(/^PERENNIAL_ENCRYPTION_KEY is not set/);
  expect([(await cli(database, ['keys', 'rotate'])).code, (await examine(database)).blockers]).toMatchObject([
    1,
    [{ code: 'keys_unreadable' }],
  ]);
  expect([await inClear(), await snapshot(database, { perennial_keys: '*' })]).toEqual([0, sealed]);

  await (await startWith('second', 'first')).close();
  const changed = await startWith('second');
  expect([kidOf(await tokenFrom(changed, client)), await published(changed)]).toEqual([kids[0], kids]);
  await changed.close();

  const revokeAll = async (...flags: string[]) =>
    (await cli(database, ['keys', 'revoke', '--all', ...flags], { PERENNIAL_ENCRYPTION_KEY: 'third' })).code;
  expect([await revokeAll(), await revokeAll('--force')]).toEqual([1, 0]);
  expect((await published(await startWith('third'))).filter((kid) => kids.includes(kid))).toEqual([]);
});
