import { tableNames } from '../support/database';
import { cli } from '../support/process';
import { start } from '../support/server';
import { insert } from './installation';

/** A new table either has an `expires_at` that the purge goes by, or is named here with what bounds it. */
const LASTING = {
  audit: 'the operator',
  client_options: 'clients',
  client_settings: 'clients',
  data_keys: 'encryption keys',
  event_counts: 'the retention',
  events: 'the retention',
  identities: 'users',
  keys: 'the rotation',
  locks: 'a fixed number',
  meta: 'a fixed number',
  migrations: 'releases',
  passkeys: 'users',
  principal_classes: "the application's classes",
  recovery_codes: 'users',
  revocations: 'those under way',
  scopes: 'admins',
  second_factors: 'users',
  upstreams: 'a fixed number',
  users: 'admins',
  webhooks: 'a fixed number',
};

it('purges every table of ours that nothing else bounds', async () => {
  const { database } = await start();
  const expiring = (await tableNames(database)).filter(
    (table) => table.startsWith('perennial_') && !(table.slice('perennial_'.length) in LASTING),
  );
  for (const table of expiring) await insert(database, table, [{ id: 'old', expires_at: 1 }]);
  await database.query("UPDATE perennial_registrations SET client_id = 'gone'");
  expect((await cli(database, ['purge'])).code).toBe(0);
  const left = [];
  for (const table of expiring) if ((await database.count(table, "id = 'old'")) > 0) left.push(table);
  expect([left, expiring.length > 10]).toEqual([[], true]);
});
