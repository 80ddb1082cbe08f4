import { start } from '../support/server';

// What a feature does to get a setting: it declares it, and nothing else.
jest.mock('../../libs/domain/clients/client-settings', () => {
  const actual = jest.requireActual('../../libs/domain/clients/client-settings');
  actual.CLIENT_SETTINGS.colour = {
    description: 'A colour',
    schema: { type: 'string' },
    unset: null,
    initial: { public: 'green' },
    problemWith: (value) => (['red', 'green'].includes(value) ? undefined : 'must be red or green'),
  };
  actual.SETTING_NAMES.push('colour');
  return actual;
});

it('takes a declared setting to the database, the API, export, import and the audit', async () => {
  const [server, target] = [await start(), await start()];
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
  const server = await start();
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
