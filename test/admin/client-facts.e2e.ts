import { AGENT, startOpen } from '../registration/open-server';
import { ADMIN, DEVICE_GRANT } from '../support/api';
import type { TestServer } from '../support/server';

let server: TestServer;
beforeAll(async () => {
  server = await startOpen({ PERENNIAL_REGISTRATION_SCOPES: 'read,write' });
});

it('says who calls, and what self-registration allows', async () => {
  expect([
    (await server.admin('GET', '/me')).body,
    (await server.admin('GET', '/registration')).body,
  ]).toEqual([
    {
      client_id: ADMIN.client_id,
      user_name: null,
      sends_mail: false,
      scope: ['perennial:admin', 'perennial:admin:read'],
    },
    { mode: 'open', scopes: ['read', 'write'], resources: expect.arrayContaining([expect.any(String)]) },
  ]);
});

it('names many clients at once, by their exact ids', async () => {
  await server.addClient({
    client_id: 'a,b',
    additional_information: { client_name: '商店' },
    archived: true,
  });
  await server.addClient({ client_id: 'bare' });
  await server.addClient({ client_id: 'upper' });
  const names = (query: string) => server.admin('GET', `/client-names?${query}`);
  expect((await names('id=a,b&id=bare&id=UPPER&id=😀')).body.items).toEqual([
    { client_id: 'a,b', name: '商店' },
    { client_id: 'bare', name: 'bare' },
  ]);
  expect([(await names('id=bare')).body.items.length, (await names('id=a&'.repeat(201))).status]).toEqual([
    1, 400,
  ]);
});

it.each(['owner=ann; tel=123', '["a"]', '{"a":1,"a":1234567890123456789}'])(
  'shows the additional information %s, and merges nothing into it until it is discarded',
  async (stored) => {
    const { client_id } = await server.addClient();
    const path = `/clients/${client_id}`;
    await server.database.query(
      'UPDATE oauth_client_details SET additional_information = ? WHERE client_id = ?',
      [stored, client_id],
    );
    const read = (await server.admin('GET', path)).body;
    const named = { additional_information: { client_name: 'Shop' } };
    expect([
      (await server.admin('PATCH', path, named)).status,
      (await server.admin('PATCH', path, read)).body.malformed_information,
      (await server.admin('PUT', path, read)).body.malformed_information,
    ]).toEqual([409, stored, stored]);
    const { body } = await server.admin('PATCH', path, { ...named, malformed_information: null });
    expect([body.additional_information, body.malformed_information]).toEqual([
      { client_name: 'Shop' },
      undefined,
    ]);
  },
);

it.each(['PATCH', 'PUT'])('keeps the digits of numbers that a %s does not change', async (method) => {
  const { client_id } = await server.addClient();
  const [path, numbers] = [`/clients/${client_id}`, '"fee":10.0,"rates":[0.12345678901234567890123,1e3'];
  const column = (sql: string, ...values) => server.database.query(sql, [...values, client_id]);
  await column(
    'UPDATE oauth_client_details SET additional_information = ? WHERE client_id = ?',
    `{${numbers.replace('[', '[7,')}]}`,
  );
  const read = (await server.admin('GET', path)).body;
  read.additional_information.rates = [...read.additional_information.rates.slice(1), 2];
  await server.admin(method, path, read);
  expect(await column('SELECT additional_information FROM oauth_client_details WHERE client_id = ?')).toEqual(
    [{ additional_information: `{${numbers},2]}` }],
  );
});

it('merges into information that begins with a byte order mark', async () => {
  const { client_id } = await server.addClient();
  await server.database.query(
    'UPDATE oauth_client_details SET additional_information = ? WHERE client_id = ?',
    ['\uFEFF{"a":1}', client_id],
  );
  const { body } = await server.admin('PATCH', `/clients/${client_id}`, { additional_information: { b: 2 } });
  expect(body.additional_information).toEqual({ a: 1, b: 2 });
});

it('warns of a public client for as long as it has a grant that PKCE does not protect', async () => {
  const safe = ['authorization_code', 'refresh_token', DEVICE_GRANT];
  const { client_id } = await server.addClient({
    public: true,
    require_pkce: true,
    authorized_grant_types: [...safe, 'password'],
  });
  const warnings = async () =>
    (await server.admin('GET', '/overview')).body.warnings.filter((each) => each.client_id === client_id);
  const found = await warnings();
  expect(found).toMatchObject([
    { code: 'empty_secret', items: ['password'], message: expect.stringContaining('PKCE does not') },
  ]);
  await server.admin(
    'PATCH',
    `/clients/${client_id}`,
    { authorized_grant_types: safe },
    { 'if-match': found[0].etag },
  );
  expect(await warnings()).toEqual([]);
});

it('refuses a scope or resource that a self-registered client would never get, unless the admin vouches for it', async () => {
  const path = `/clients/${(await server.register(AGENT)).body.client_id}`;
  const wider = { scope: ['read', 'payments'], resource_ids: ['bank'] };
  expect((await server.admin('PATCH', path, wider)).body.errors).toEqual([
    { field: 'scope', message: expect.stringMatching(/payments.*PERENNIAL_REGISTRATION_SCOPES/) },
    { field: 'resource_ids', message: expect.stringMatching(/bank.*PERENNIAL_REGISTRATION_RESOURCES/) },
  ]);
  expect((await server.admin('PATCH', path, { ...wider, self_registered: false })).body).toMatchObject(wider);
});
