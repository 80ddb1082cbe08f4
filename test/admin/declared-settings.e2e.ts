import { join } from 'node:path';
import { createDatabase } from '../support/database';
import { spawnServer } from '../support/process';

async function start() {
  const database = await createDatabase();
  const NODE_OPTIONS = `--require ${JSON.stringify(join(__dirname, 'declare-colour.js'))}`;
  return Object.assign(await spawnServer(database, { NODE_OPTIONS }), { database });
}

let server;
let target;
beforeAll(async () => {
  [server, target] = await Promise.all([start(), start()]);
});

it('takes a declared setting to the database, the API, export, import and the audit', async () => {
  const [{ client_id, colour }, spa] = [await server.addClient(), await server.addClient({ public: true })];
  const patch = (body) => server.admin('PATCH', `/clients/${client_id}`, body);
  expect([colour, spa.colour, (await patch({ colour: 'blue' })).body.errors]).toEqual([
    null,
    'green',
    [{ field: 'colour', message: 'must be red or green' }],
  ]);

  await patch({ colour: 'red' });
  const [entry] = (await server.admin('GET', `/audit?target=${client_id}`)).body.items;
  expect([entry.changes, (await patch({ trusted: true })).body.colour]).toEqual([
    { colour: { from: null, to: 'red' } },
    'red',
  ]);

  await target.admin('POST', '/clients/import', (await server.admin('GET', '/clients/export')).body);
  expect((await target.admin('GET', `/clients/${client_id}`)).body.colour).toBe('red');
  const { schemas } = (await (await fetch(`${server.url}/docs-json`)).json()).components;
  expect([schemas.ClientInput.properties.colour.description, schemas.ClientView.required]).toEqual([
    'A colour',
    expect.arrayContaining(['colour']),
  ]);

  expect([
    (await patch({ colour: null, resource_indicators: false })).body.colour,
    await server.database.query('SELECT options FROM perennial_client_options WHERE client_id = ?', [
      client_id,
    ]),
  ]).toEqual([null, []]);
});

it("keeps a later release's settings when it changes a client", async () => {
  const { client_id } = await server.addClient({ resource_indicators: false });
  await server.database.query('INSERT INTO perennial_client_options VALUES (?, ?)', [
    client_id,
    '{"later":1}',
  ]);
  await server.admin('PATCH', `/clients/${client_id}`, { colour: 'red' });
  expect(
    await server.database.query('SELECT options FROM perennial_client_options WHERE client_id = ?', [
      client_id,
    ]),
  ).toEqual([{ options: '{"later":1,"colour":"red"}' }]);
});
