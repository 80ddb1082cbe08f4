import { start } from '../support/server';
import type { TestServer } from '../support/server';

let server: TestServer;
beforeAll(async () => {
  server = await start();
});

const asRead = async (path: string) => ({
  'if-match': (await server.admin('GET', path)).headers.get('etag')!,
});
const statusOf = async (...call: Parameters<TestServer['admin']>) => (await server.admin(...call)).status;

it("keeps a client's ETag when its overlap runs out", async () => {
  const path = `/clients/${(await server.addClient()).client_id}`;
  await server.admin('POST', `${path}/secret`, { overlap_seconds: 3600 });
  const header = await asRead(path);
  await server.database.query('UPDATE perennial_client_settings SET previous_secret_expires_at = 1');
  const { status, body } = await server.admin('PATCH', path, { trusted: true }, header);
  expect([status, body.previous_secret_expires_at]).toEqual([200, null]);
});

it('does not end the overlap of a later rotation', async () => {
  const path = `/clients/${(await server.addClient()).client_id}`;
  await server.admin('POST', `${path}/secret`, { overlap_seconds: 3600 });
  const stale = await asRead(path);
  await server.admin('POST', `${path}/secret`, { overlap_seconds: 3600 });
  expect([
    await statusOf('DELETE', `${path}/secret/previous`, undefined, stale),
    await statusOf('DELETE', `${path}/secret/previous`, undefined, await asRead(path)),
  ]).toEqual([412, 204]);
});

it('lets one of several writers describe a new scope, and change or delete only what was read', async () => {
  const path = '/scopes/orders';
  const describe = (en: string, header) => statusOf('PUT', path, { description: { en } }, header);
  const race = async (words: string[], header) =>
    (await Promise.all(words.map((en) => describe(en, header)))).sort();
  expect(await describe('a', { 'if-match': '*' })).toBe(412);
  expect(await race(['a', 'b', 'c'], { 'if-none-match': '*' })).toEqual([200, 412, 412]);
  const stale = await asRead(path);
  expect(await race(['d', 'e', 'f'], stale)).toEqual([200, 412, 412]);
  expect([
    await statusOf('DELETE', path, undefined, stale),
    await statusOf('DELETE', path, undefined, await asRead(path)),
  ]).toEqual([412, 204]);
});

it('rotates and revokes a key only as it was seen', async () => {
  const [next, current] = (await server.admin('POST', '/keys/rotate')).body.items;
  expect([
    await statusOf('POST', `/keys/rotate?current=${current.kid}`),
    await statusOf('POST', `/keys/rotate?current=${current.kid}`),
    await statusOf('DELETE', `/keys/${next.kid}?status=next`),
    await statusOf('DELETE', `/keys/${next.kid}?status=current`),
  ]).toEqual([200, 412, 412, 204]);
});
