import fc from 'fast-check';
import { REFERENCE_DDL } from '../adoption/installations';
import { ADMIN, REDIRECT_URI } from '../support/api';
import { createDatabase, isMysql } from '../support/database';
import { basic, bearer, send } from '../support/http';
import type { TestServer } from '../support/server';
import { adopt } from '../support/spring-database';
import { Visitor } from '../support/visitor';

const SEED = Number(process.env.FUZZ_SEED ?? 1022);
const RUNS = Number(process.env.FUZZ_RUNS ?? 600);

const AWKWARD = [
  '',
  ' ',
  '\0',
  '😀',
  '张',
  "'",
  '\\',
  '%',
  '?',
  ':name',
  '$&',
  '\r\n',
  '..',
  '-1',
  '1e400',
  'true',
  'null',
  '__proto__',
  'constructor',
  'x'.repeat(300),
  'x'.repeat(5000),
  '9999-12-31T23:59:59Z',
];
const text = (...likely: string[]) =>
  fc.oneof(
    { weight: likely.length && 6, arbitrary: fc.constantFrom('', ...likely) },
    fc.constantFrom(...AWKWARD),
    fc.string({ unit: 'binary', maxLength: 12 }),
  );
const some = (fields: Record<string, fc.Arbitrary<unknown>>) => fc.record(fields, { requiredKeys: [] });

let server: TestServer;
let app;
let user;
beforeAll(async () => {
  // The narrowest tables that anybody has.
  const database = await createDatabase('latin1');
  if (isMysql) await database.script(REFERENCE_DDL);
  server = await adopt(database);
  [app, user] = [
    await server.addClient({ client_id: 'app', scope: [], exact_redirect: false }),
    await server.addUser({ username: 'ann' }),
  ];
});

const holds = <T>(arbitrary: fc.Arbitrary<T>, request: (value: T) => Promise<{ status: number }>) =>
  fc.assert(
    fc.asyncProperty(arbitrary, async (value) => (await request(value)).status < 500),
    { seed: SEED, numRuns: RUNS, endOnFailure: true },
  );

it('never gets a 5xx from the OAuth endpoints and the pages', async () => {
  const { access_token, refresh_token } = (await server.login(app, user, 'read')).body;
  const visitor = await new Visitor(server.url).signIn(user);
  const parameters = some({
    grant_type: text('client_credentials', 'refresh_token', 'authorization_code'),
    response_type: text('code', 'token'),
    client_id: text('app'),
    scope: text('read', 'read write'),
    redirect_uri: fc.oneof(
      text(REDIRECT_URI),
      text().map((query) => `${REDIRECT_URI}?a=${query}`),
    ),
    token: text(access_token, refresh_token),
    refresh_token: text(refresh_token),
    ...Object.fromEntries(['state', 'code', 'code_verifier', 'next', '_csrf'].map((name) => [name, text()])),
  });
  const request = fc.record({
    path: fc.constantFrom(
      'token',
      'check_token',
      'introspect',
      'revoke',
      'authorize',
      'authorize',
      '../login',
      '../account',
      '../.well-known/oauth-authorization-server',
    ),
    method: fc.constantFrom('GET', 'GET', 'POST', 'POST', 'POST', 'PUT', 'OPTIONS'),
    type: fc.constantFrom(
      'application/x-www-form-urlencoded',
      'application/x-www-form-urlencoded',
      'application/json',
      'multipart/form-data; boundary=x',
      ';;',
    ),
    origin: fc.constantFrom('null', 'https://app.example.com', 'http://[', 'myapp://%F0%9F'),
    parameters,
  });
  await holds(request, async ({ path, method, type, origin, parameters: given }) => {
    const form = new URLSearchParams(given as Record<string, string>).toString();
    const headers = { authorization: basic('app', app.client_secret), 'content-type': type, origin };
    const body = type.includes('json') ? JSON.stringify(given) : form;
    const answer = await visitor.request(`/oauth/${path}${method === 'GET' ? `?${form}` : ''}`, {
      method,
      headers,
      body: method === 'GET' ? undefined : body,
    });
    return answer.$('[name=decision]').length > 0
      ? visitor.submit(answer, { decision: 'allow_all' })
      : answer;
  });
}, 300_000);

it('never gets a 5xx from the admin API', async () => {
  const { paths, components } = (await send(`${server.url}/docs-json`)).body;
  const { access_token } = (await server.token(ADMIN)).body;
  const names = text(
    'app',
    'ann',
    'read',
    'all',
    'false',
    '5',
    '2030-01-01T00:00:00Z',
    Buffer.from('after:😀\0张').toString('base64url'),
  );
  const anything = fc.oneof(
    fc.jsonValue({ maxDepth: 2, stringUnit: 'binary' }),
    fc.constant({ isLosslessNumber: 1, toJSON: 1 }),
  );
  const valueFor = ({ type, oneOf, enum: choices }) => {
    const fitting = oneOf
      ? fc.array(text('read', 'password', REDIRECT_URI), { maxLength: 3 })
      : choices
        ? fc.constantFrom(...choices)
        : ({ boolean: fc.boolean(), integer: fc.integer(), object: fc.dictionary(names, anything) }[type] ??
          names);
    return fc.oneof({ weight: 8, arbitrary: fitting }, anything);
  };
  const bodyFor = (given) => {
    if (given.oneOf) return fc.oneof(...given.oneOf.map(bodyFor));
    if (given.items) return fc.array(bodyFor(given.items), { maxLength: 2 });
    const { properties, required = [] } = given.$ref
      ? components.schemas[given.$ref.split('/').at(-1)]
      : given;
    if (!properties) return anything;
    const fields = Object.entries<any>(properties).map(
      ([name, schema]) => [name, schema.items?.$ref ? bodyFor(schema) : valueFor(schema)] as const,
    );
    const chosen = fc.subarray(fields, { maxLength: Math.min(3, fields.length) });
    return chosen.chain((subset) =>
      fc.record(Object.fromEntries([...subset, ...fields.filter(([name]) => required.includes(name))])),
    );
  };
  // An upstream's test would call the provider, which for GitHub needs no address.
  const adminPaths = Object.entries<any>(paths).filter(([path]) =>
    /^\/admin\/(?!upstreams\/.*\/test)/.test(path),
  );
  const operations = adminPaths.flatMap(([path, methods]) =>
    Object.entries<any>(methods).map(([method, { parameters, requestBody }]) =>
      fc.record({
        method: fc.constant(method.toUpperCase()),
        path: fc
          .tuple(names, names, names)
          .map((parts) =>
            parts.reduce((filled, part) => filled.replace(/\{\w+\}/, () => encodeURIComponent(part)), path),
          ),
        query: some(
          Object.fromEntries(
            parameters.filter((parameter) => parameter.in === 'query').map(({ name }) => [name, names]),
          ),
        ),
        body: requestBody ? bodyFor(requestBody.content['application/json'].schema) : fc.constant(undefined),
      }),
    ),
  );
  await holds(fc.oneof(...operations), async ({ method, path, query, body }) => {
    const answer = await send(
      `${server.url}${path}?${new URLSearchParams(query as Record<string, string>)}`,
      { method, headers: bearer(access_token), body: JSON.stringify(body) },
    );
    expect(answer.status).not.toBe(401);
    return answer;
  });
}, 300_000);
