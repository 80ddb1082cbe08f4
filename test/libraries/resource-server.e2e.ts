import { isAboutResources, replay, SCENARIOS, titleOf } from '../recordings/replay';
import { recording } from '../support/helpers';
import { bearer, send } from '../support/http';
import type { TestServer } from '../support/server';
import { createSpringDatabase, recordedToken, startOnSpringDatabase } from '../support/spring-database';
import { stubServer } from '../support/stub-server';
import { startResourceApp } from './resource-app';

let server: TestServer;
beforeAll(async () => {
  server = await startOnSpringDatabase();
});

const remote = (url: string, rest = {}) => ({
  url,
  clientId: 'special',
  clientSecret: 'p@ss:w+rd %2F/é',
  ...rest,
});
const WAYS = {
  database: () => ({ database: { url: server.database.url, timeoutMs: 30_000 } }),
  check_token: () => ({ checkToken: remote(`${server.url}/oauth/check_token`, { timeoutMs: 30_000 }) }),
  introspection: () => ({ introspection: remote(`${server.url}/oauth/introspect`, { timeoutMs: 30_000 }) }),
};
const get = (url: string, label: string) => send(url, { headers: bearer(recordedToken(label).accessToken) });

describe.each([
  ['Express', 'database'],
  ['Fastify', 'database'],
  ['Express', 'check_token'],
  ['Fastify', 'introspection'],
])('on %s, by %s', (platform, way) => {
  let url: string;
  beforeAll(async () => {
    url = await startResourceApp(platform, { resourceId: 'api', allowQueryToken: true, ...WAYS[way]() });
  });

  // Introspection says only that a token is inactive, not why.
  const scenarios = SCENARIOS.filter(isAboutResources).filter(
    ({ name }) => way !== 'introspection' || name !== 'resource with an expired token',
  );
  it.each(scenarios.map((scenario) => [titleOf(scenario), scenario]))('%s', (_, scenario) =>
    replay(server, scenario, url),
  );

  it("adds a route's requirements to its controller's", async () => {
    const errorAt = async (path: string, label: string) => (await get(url + path, label)).body.error;
    expect([
      await errorAt('/m/any', 'password'),
      await errorAt('/m/any', 'password-read-only'),
      await errorAt('/m/any', 'client'),
    ]).toEqual([undefined, 'insufficient_scope', 'access_denied']);
    expect([await errorAt('/m/batch', 'password'), await errorAt('/m/client', 'password-chinese')]).toEqual([
      'access_denied',
      way === 'check_token' ? 'access_denied' : undefined,
    ]);
    expect([(await send(`${url}/m/any`)).status, (await send(`${url}/api/open`)).status]).toEqual([401, 200]);
  });

  it('hands over additional information', async () => {
    expect((await get(`${url}/api/claims`, 'additional-information')).body).toEqual({
      tenant: 'acme-东区',
      user_id: 1042,
      vip: true,
      groups: ['a', 'b'],
      profile: { level: 3, ratio: 0.5 },
    });
  });

  it('refuses a token that is sent twice', async () => {
    const { accessToken } = recordedToken('password');
    for (const answer of [
      await get(`${url}/api/me?access_token=${accessToken}`, 'password'),
      await send(`${url}/api/me?access_token=a&access_token=b`),
    ]) {
      expect([answer.status, answer.body.error]).toEqual([400, 'invalid_request']);
    }
  });
});

it('takes no token from the query or the body by default, and reads a database that was never migrated', async () => {
  const url = await startResourceApp('Express', { database: { url: (await createSpringDatabase()).url } });
  const access_token = recordedToken('password').accessToken;
  const answers = [
    await get(`${url}/api/me`, 'password'),
    await send(`${url}/api/me?access_token=${access_token}`),
    await send(`${url}/api/me`, { method: 'POST', body: new URLSearchParams({ access_token }) }),
  ];
  expect(answers.map(({ status }) => status)).toEqual([200, 401, 401]);
});

it("does not take its own client's refresh token for an access token", async () => {
  const url = await startResourceApp('Fastify', {
    introspection: {
      url: `${server.url}/oauth/introspect`,
      clientId: 'mobile',
      clientSecret: 'mobile-secret',
    },
  });
  expect(
    (await send(`${url}/api/me`, { headers: bearer(recordedToken('password').refreshToken) })).status,
  ).toBe(401);
});

it("understands Spring's recorded check_token answers, and sends credentials as Spring expects them", async () => {
  const { accessTokens } = recording('database');
  const spring = await stubServer(async (request, response) => {
    const token = new URLSearchParams(Buffer.concat(await request.toArray()).toString()).get('token');
    const { status, body } = accessTokens.find(({ accessToken }) => accessToken === token).checkToken;
    const isKnown =
      request.headers.authorization === `Basic ${Buffer.from('special:p@ss:w+rd %2F/é').toString('base64')}`;
    response.writeHead(isKnown ? status : 401).end(JSON.stringify({ ...body, active: undefined }));
  });
  const url = await startResourceApp('Express', { checkToken: remote(spring) });
  for (const { label, checkToken } of accessTokens) {
    const { status, body } = await get(`${url}/api/me`, label);
    expect([status, body.name]).toEqual(
      checkToken.status === 200
        ? [200, checkToken.body.user_name ?? checkToken.body.client_id]
        : [401, undefined],
    );
  }
});

it.each<any>([
  ['hangs', () => undefined],
  ['fails', (_, response) => response.writeHead(500).end()],
  ['refuses our credentials', (_, response) => response.writeHead(401).end('{"error":"invalid_client"}')],
  ['answers with a page', (_, response) => response.end('<html>')],
  ['answers without a verdict', (_, response) => response.end('{"client_id":"x"}')],
])('fails closed with 503 when the server %s', async (_, listener) => {
  const url = await startResourceApp('Fastify', {
    introspection: remote(await stubServer(listener), { timeoutMs: 200 }),
  });
  const { status, headers } = await get(`${url}/api/me`, 'password');
  expect([status, headers.get('www-authenticate')]).toEqual([503, null]);
});

it('fails closed with 503 when the database is down', async () => {
  expect(
    (
      await get(
        `${await startResourceApp('Express', { database: { url: 'mysql://127.0.0.1:1/none' } })}/api/me`,
        'password',
      )
    ).status,
  ).toBe(503);
});
