import { inParallel } from '../support/helpers';
import { start } from '../support/server';
import type { TestServer } from '../support/server';

let server: TestServer;
beforeAll(async () => {
  server = await start({ settings: { PERENNIAL_TOKEN_ATTRIBUTES: 'id,rate' } });
});

const etagOf = async (path: string) => (await server.admin('GET', path)).headers.get('etag');

it('keeps every digit and type of the attributes, through other changes too', async () => {
  const attributes =
    '{"id":1739284756102938625,"text":"1739284756102938625","rate":1.50,"pi":3.14159265358979323846,' +
    '"far":1e400,"none":null,"deep":{"ids":[-9007199254740993,2.0],"yes":true}}';
  const created = await server.admin(
    'POST',
    '/users',
    `{"username":"exact","password":"pw","attributes":${attributes}}`,
  );
  await server.admin('PATCH', '/users/exact', { authorities: ['A'], attributes: { absent: null } });
  const [{ attributes: stored }] = await server.database.query(
    "SELECT attributes FROM perennial_users WHERE username = 'exact'",
  );
  expect(stored).toBe(attributes);
  const read = await server.admin('GET', '/users/exact');
  const answers = [
    created,
    read,
    await server.admin('GET', '/users?q=exact'),
    await server.admin('PUT', '/users/exact', read.text),
  ];
  for (const { text } of answers) expect(text).toContain(`"attributes":${attributes}`);

  const merged = await server.admin('PATCH', '/users/exact', '{"attributes":{"pi":{"a":1},"deep":0.10}}');
  expect(merged.text).toContain('"pi":{"a":1},"far":1e400,"none":null,"deep":0.10}');
  const { text } = await server.login(await server.addClient(), { username: 'exact', password: 'pw' });
  expect(text).toMatch(/"id":1739284756102938625,"rate":1.5[,}]/);
});

it.each<any>([
  ['PATCH', { authorities: ['A'] }],
  ['PUT', { enabled: true }],
  ['DELETE', undefined],
])('refuses a %s that goes by an old reading', async (method, body) => {
  const user = await server.addUser();
  const path = `/users/${user.username}`;
  const changes = [
    () => server.admin('PATCH', path, { authorities: ['B'] }),
    () => server.admin('PATCH', path, { password: 'another' }),
    () => server.admin('PATCH', path, { attributes: { email: 'a@example.test' } }),
    () => server.admin('PATCH', path, { enabled: false }),
    () => server.admin('DELETE', path).then(() => server.addUser(user)),
  ];
  for (const change of changes) {
    const old = await etagOf(path);
    await change();
    const current = await etagOf(path);
    expect((await server.admin(method, path, body, { 'if-match': old })).status).toBe(412);
    expect(await etagOf(path)).toBe(current);
  }
  const { status } = await server.admin(method, path, body, { 'if-match': `W/${await etagOf(path)}` });
  expect(status).toBe(method === 'DELETE' ? 204 : 200);
});

it('lets one of several changes of the same reading through, and gives it the next ETag', async () => {
  const path = `/users/${(await server.addUser()).username}`;
  const headers = { 'if-match': await etagOf(path) };
  const answers = await inParallel(4, (index) =>
    server.admin('PATCH', path, { authorities: [`A${index}`] }, headers),
  );
  expect(answers.map(({ status }) => status).sort()).toEqual([200, 412, 412, 412]);
  expect(answers.find(({ status }) => status === 200).headers.get('etag')).toBe(await etagOf(path));
});

it('ends no token for a change that it refuses', async () => {
  const user = await server.addUser();
  const { access_token } = (await server.login(await server.addClient(), user)).body;
  await server.admin('DELETE', `/users/${user.username}`, undefined, { 'if-match': '"old"' });
  expect(await server.isLive(access_token)).toBe(true);
});
