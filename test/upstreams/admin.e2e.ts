import { start } from '../support/server';
import type { TestServer } from '../support/server';

const SECRET = 'the secret from the provider';
/** Nothing is asked of it. */
const CORP = {
  issuer: 'https://sso.example.test',
  client_id: 'perennial',
  client_secret: SECRET,
  allowed_domains: ['Example.test'],
};

let server: TestServer;
beforeAll(async () => {
  server = await start();
});

const add = (id: string, fields: object = {}) =>
  server.admin('POST', '/upstreams', { id, ...CORP, ...fields });

it('creates, reads, replaces, patches and deletes one', async () => {
  const created = await add('corp');
  expect([created.status, created.body]).toEqual([
    201,
    {
      id: 'corp',
      name: 'corp',
      type: 'oidc',
      issuer: CORP.issuer,
      client_id: 'perennial',
      allowed_domains: ['example.test'],
      allowed_organizations: [],
      authorities_claim: null,
      authority_mapping: {},
      scope: [],
      token_endpoint_auth_method: 'client_secret_basic',
      recheck_seconds: 604_800,
      redirect_uri: `${server.url}/login/upstream/corp/callback`,
      managed: false,
      create_time: expect.any(String),
    },
  ]);
  expect((await add('corp')).status).toBe(409);
  expect((await server.admin('GET', '/upstreams')).body.items).toEqual([created.body]);

  const mapped = { authorities_claim: 'groups', authority_mapping: { a: ['A'], b: ['B'] } };
  const replaced = await server.admin('PUT', '/upstreams/corp', { ...created.body, ...mapped });
  expect(replaced.body).toEqual({ ...created.body, ...mapped });
  const patched = await server.admin('PATCH', '/upstreams/corp', {
    authority_mapping: { a: null, c: ['C'] },
  });
  expect(patched.body).toEqual({ ...replaced.body, authority_mapping: { b: ['B'], c: ['C'] } });

  const late = { 'if-match': replaced.headers.get('etag') };
  expect((await server.admin('DELETE', '/upstreams/corp', undefined, late)).status).toBe(412);
  expect((await server.admin('GET', '/upstreams/CORP')).status).toBe(404);
  expect((await server.admin('DELETE', '/upstreams/corp')).status).toBe(204);
  expect((await server.admin('GET', '/upstreams/corp')).status).toBe(404);
});
