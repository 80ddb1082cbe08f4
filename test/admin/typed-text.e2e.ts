import { start } from '../support/server';
import type { TestServer } from '../support/server';

let server: TestServer;
beforeAll(async () => {
  server = await start();
});

it('reads a list with the commas of any keyboard, or an item on each line', async () => {
  const { scope, authorities } = await server.addClient({
    scope: 'read，write\u200b',
    authorities: 'ROLE_A\r\nROLE_B、ROLE_C',
  });
  expect([scope, authorities]).toEqual([
    ['read', 'write'],
    ['ROLE_A', 'ROLE_B', 'ROLE_C'],
  ]);
});

it.each([
  { client_id: 'shop\u200b' },
  { scope: ['\u202aread'] },
  { web_server_redirect_uri: ['https://a.example/\u200b'] },
])('names the invisible character in %j', async (fields) => {
  const { status, body } = await server.admin('POST', '/clients', fields);
  expect([status, body.detail]).toEqual([400, expect.stringContaining('holds an invisible character')]);
});

it('registers a redirect URI that can never match, and says why in the overview', async () => {
  const { client_id } = await server.addClient({
    web_server_redirect_uri: ['https://*.example.com/cb', 'localhost:3000/cb', 'https://app.example.com/cb'],
    post_logout_redirect_uris: ['https://app.example.com/*'],
  });
  const { warnings } = (await server.admin('GET', '/overview')).body;
  expect(warnings.filter((warning) => warning.client_id === client_id)).toMatchObject([
    {
      code: 'redirect_uri_without_scheme',
      message: expect.stringMatching(/read as a scheme.*: "localhost:3000\/cb"\.$/),
    },
    {
      code: 'redirect_uri_with_wildcard',
      message: expect.stringMatching(
        /no wildcard.*: "https:\/\/\*.example.com\/cb", "https:\/\/app.example.com\/\*"\.$/,
      ),
    },
  ]);
});

it('keeps an invisible character that a user or an exported client has already', async () => {
  const [{ username }, authorities] = [await server.addUser(), ['ROLE_A\u200b']];
  await server.database.query('UPDATE perennial_users SET authorities = ? WHERE username = ?', [
    JSON.stringify(authorities),
    username,
  ]);
  const clients = [
    {
      client_id: 'old\u200b',
      client_secret: 's',
      authorities,
      web_server_redirect_uri: ['https://a.example/\u200b'],
    },
  ];
  expect([
    (await server.admin('PATCH', `/users/${username}`, { authorities, enabled: false })).body.enabled,
    (await server.admin('PATCH', `/users/${username}`, { authorities: ['ROLE_B\u200b'] })).status,
    (await server.admin('POST', '/clients/import', { clients })).status,
  ]).toEqual([false, 400, 200]);
});
