import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';

const REGISTERED = [
  'https://app.example.com/cb',
  'https://app.example.com/q?tenant=a',
  'com.example.app:/done',
  'myapp://callback',
  'http://127.0.0.1:3000/cb',
  'http://[::1]/cb',
  'https://app.example.com/回调',
];

let server: TestServer;
let visitor: Visitor;
beforeAll(async () => {
  server = await start();
  visitor = await new Visitor(server.url).signIn(await server.addUser());
  await server.addClient({ client_id: 'exact', trusted: true, web_server_redirect_uri: REGISTERED });
  await server.addClient({
    client_id: 'spring',
    trusted: true,
    web_server_redirect_uri: REGISTERED,
    exact_redirect: false,
  });
});

/** The clients that accept the URI. The others must show an error and send the browser nowhere. */
async function acceptedBy(redirect_uri: string) {
  const clients = [];
  for (const id of ['exact', 'spring']) {
    const { status, location, $ } = await visitor.authorize(id, { redirect_uri });
    if (status === 303) {
      expect(
        location.startsWith(
          `${redirect_uri.replace('回调', encodeURIComponent)}${redirect_uri.includes('?') ? '&' : '?'}code=`,
        ),
      ).toBe(true);
      clients.push(id);
    } else expect([status, location, $('#error').text()]).toEqual([400, null, 'invalid_grant']);
  }
  return clients;
}

it.each(REGISTERED)('accepts %s', async (uri) => {
  expect(await acceptedBy(uri)).toEqual(['exact', 'spring']);
});

it.each([
  'https://app.example.com@evil.example/cb',
  'https://evil@app.example.com/cb',
  'https://app.example.com\\@evil.example/cb',
  'https://app.example.com.evil.example/cb',
  'https://evil.app.example.com/cb',
  'https://app.example.com:8443/cb',
  'https://app.example.com:443/cb',
  'http://app.example.com/cb',
  'https://APP.example.com/cb',
  'https://app.example.com/CB',
  'https://app.example.com/cb/',
  'https://app.example.com/cb/../cb',
  'https://app.example.com/x/%2e%2e/cb',
  'https://app.example.com/cb#f',
  'https://app.example.com/cb?x=1#f',
  'https://app.example.com/cb?code=planted',
  'https://app.example.com/cb?x=\r\nSet-Cookie: a=b',
  ' https://app.example.com/cb',
  '//app.example.com/cb',
  'https://app.example.com/q',
  'https://app.example.com/q?tenant=b',
  'https://app.example.com/q?tenant=a&tenant=b',
  'com.example.app.evil:/done',
  'http://127.0.0.1:3000@evil.example/cb',
  'http://127.0.0.1:3000.evil.example/cb',
  'http://127.0.0.2:3000/cb',
  'javascript:alert(1)',
])('refuses %j', async (uri) => {
  expect(await acceptedBy(uri)).toEqual([]);
});

it.each([
  ['https://app.example.com/cb?next=%2Fcart', 'spring'],
  ['https://app.example.com/q?x=1&tenant=a', 'spring'],
  ['http://127.0.0.1:51234/cb', 'exact'],
  ['http://[::1]:51234/cb', 'exact'],
])('accepts %s only from the %s client', async (uri, id) => {
  expect(await acceptedBy(uri)).toEqual([id]);
});

it('never redirects to an unsafe URI, even one that an old row registers', async () => {
  await server.database.query(
    "INSERT INTO oauth_client_details (client_id, scope, web_server_redirect_uri, trusted) VALUES ('old', 'read', 'javascript:alert(1)', 1)",
  );
  expect((await visitor.authorize('old')).status).toBe(400);
});

it('shows a bad client to somebody who has not signed in, and holds other errors back until they have', async () => {
  const stranger = new Visitor(server.url);
  expect((await stranger.authorize('nobody')).status).toBe(401);
  expect((await stranger.authorize('exact', { redirect_uri: REGISTERED[0], scope: 'admin' })).location).toBe(
    `${server.url}/login`,
  );
});

it.each([
  ['a+b%20c%2B', 'a%20b%20c%2B'],
  ['%D6%D0%CE%C4%00%FF', '%D6%D0%CE%C4%00%FF'],
  ['%0D%0Ax%3D1%23', '%0D%0Ax%3D1%23'],
  ['100%=ok', '100%25%3Dok'],
  ['', ''],
])('gives the state %j back byte for byte', async (sent, returned) => {
  for (const type of ['code', 'token', 'nonsense']) {
    const { location } = await visitor.request(
      `/oauth/authorize?response_type=${type}&client_id=exact&redirect_uri=myapp://callback&state=${sent}`,
    );
    expect(location).toContain(`&state=${returned}&iss=${encodeURIComponent(server.url)}`);
  }
});
