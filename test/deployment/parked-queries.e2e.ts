import { travel } from '../support/helpers';
import { formOf } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { answerIn, Visitor } from '../support/visitor';

let server: TestServer;
let client;
beforeAll(async () => {
  server = await start();
  client = await server.addClient({ trusted: true });
});

const parked = () => server.database.count('perennial_parked_queries');

it('stores nothing for an ordinary request', async () => {
  await new Visitor(server.url).authorize(client.client_id, { state: 's'.repeat(2000) });
  expect(await parked()).toBe(0);
});

it('lets another instance show the page, and the form outlast the link', async () => {
  const other = await start({ database: server.database, settings: { PERENNIAL_ISSUER: server.url } });
  const [visitor, state] = [new Visitor(server.url), 's'.repeat(5000)];
  const { location } = await visitor.authorize(client.client_id, { state });
  const page = await visitor.request(location.replace(server.url, other.url));
  travel(31 * 60);
  const { username, password } = await server.addUser();
  const onward = await visitor.submit(page, { username, password });
  expect([
    location.length < 200,
    (await visitor.request(location)).$('#error-description').text(),
    answerIn(await visitor.request(onward.location)).state,
  ]).toEqual([true, 'The link has expired', state]);
});

it('stores no client secret that an app sends along, and no query past the longest that can be meant', async () => {
  const visitor = await new Visitor(server.url).signIn(await server.addUser());
  const { client_id, client_secret } = await server.addClient();
  const body = formOf({ client_secret, response_type: 'code', client_id, state: 's'.repeat(4000) });
  const { location } = await visitor.request('/oauth/authorize', { method: 'POST', body });
  await visitor.request(location);
  await visitor.authorize(client_id, { client_secret });
  await visitor
    .request('/openid/logout', { method: 'POST', body: formOf({ id_token_hint: 'x'.repeat(53_000) }) })
    .catch(() => undefined);
  const count = (table: string, where: string) => server.database.count(`perennial_${table}`, where);
  expect([
    await count('consent_requests', `query LIKE '%${client_id}%'`),
    await count('consent_requests', "query LIKE '%secret%'"),
    await count('parked_queries', "query LIKE '%secret=%' OR LENGTH(query) > 52000"),
  ]).toEqual([2, 0, 0]);
});

it('stores only so much for one address, and then redirects at length', async () => {
  const before = await parked();
  await server.database.query('UPDATE perennial_failures SET failures = 1000');
  const state = 's'.repeat(6000);
  const { location } = await new Visitor(server.url).request('/openid/logout', {
    method: 'POST',
    body: formOf({ state }),
  });
  expect([location, await parked()]).toEqual([`${server.url}/openid/logout?state=${state}`, before]);
});
