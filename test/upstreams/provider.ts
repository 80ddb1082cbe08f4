import { createHash, generateKeyPairSync } from 'node:crypto';
import { runInThisContext } from 'node:vm';
import Provider from 'oidc-provider';
import { uniqueName } from '../support/api';
import { stubServer } from '../support/stub-server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';
import type { Visit } from '../support/visitor';

export const CREDENTIALS = { client_id: 'perennial', client_secret: 'a secret + of ~the~ upstream' };

export type Company = Awaited<ReturnType<typeof company>>;

/** oidc-provider takes no object of Jest's realm for a plain one. */
function inNodesRealm(value) {
  if (Array.isArray(value)) return value.map(inNodesRealm);
  if (typeof value !== 'object') return value;
  const entries = Object.entries(value).map(([name, each]) => [name, inNodesRealm(each)]);
  return runInThisContext('Object').fromEntries(entries);
}

export async function addUpstream(server: TestServer, fields: object) {
  const input = { id: uniqueName('corp'), name: 'Corp', ...CREDENTIALS, ...fields };
  const { status, body } = await server.admin('POST', '/upstreams', input);
  expect({ status, detail: body.detail }).toEqual({ status: 201 });
  return body;
}

/** Follows redirects between the servers on loopback, up to a page or an app. */
export async function travelOn(visitor: Visitor, visit: Visit, stopsAt = /^https:/): Promise<Visit> {
  return visit.location && !stopsAt.test(visit.location)
    ? travelOn(visitor, await visitor.request(visit.location), stopsAt)
    : visit;
}

/** A real oidc-provider. Whoever is `company.typing` signs in when it asks. */
export async function company({ alwaysGivesAuthTime = true } = {}) {
  const issuer = await stubServer((request, response) => void serve(request, response));
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const provider = new Provider(
    issuer,
    inNodesRealm({
      clients: [
        { ...CREDENTIALS, redirect_uris: ['http://127.0.0.1/'], require_auth_time: alwaysGivesAuthTime },
      ],
      jwks: { keys: [{ ...privateKey.export({ format: 'jwk' }), kid: 'one' }] },
      cookies: { keys: ['for tests'] },
      features: { devInteractions: { enabled: false } },
      pkce: { required: () => true },
      ttl: { AccessToken: 600, Grant: 1e7, IdToken: 600, Interaction: 600, Session: 1e7 },
      claims: {
        openid: ['sub', 'hd'],
        email: ['email', 'email_verified'],
        profile: ['name', 'locale', 'preferred_username', 'realm'],
        groups: ['groups'],
      },
      findAccount: (_, sub) => ({ accountId: sub, claims: () => inNodesRealm(self.people.get(sub)) }),
    }),
  );
  // The ports of the servers under test are not known yet.
  provider.Client.prototype.redirectUriAllowed = (uri: string) =>
    /^http:\/\/(127.0.0.1|localhost):\d+\/.*\/callback$/.test(uri);
  const handle = provider.callback();

  async function serve(request, response) {
    const url = new URL(request.url, issuer);
    if (await self.interfere?.(url, response)) return;
    if (url.pathname === '/auth') self.requests.push(Object.fromEntries(url.searchParams));
    if (!url.pathname.startsWith('/interaction/')) return handle(request, response);
    const { prompt, params, session } = await provider.interactionDetails(request, response);
    if (!self.typing) return provider.interactionFinished(request, response, { error: 'access_denied' });
    const isLogin = prompt.name === 'login';
    const accountId = isLogin ? self.typing.sub : session.accountId;
    const grant = new provider.Grant({ accountId, clientId: CREDENTIALS.client_id });
    grant.addOIDCScope(params.scope);
    const consent = { grantId: await grant.save() };
    await provider.interactionFinished(request, response, isLogin ? { login: { accountId } } : { consent });
  }

  const self = {
    issuer,
    people: new Map<string, any>(),
    typing: undefined,
    requests: [] as Record<string, string>[],
    /** Gives true if it has answered. */
    interfere: undefined as (url: URL, response) => unknown,
    hire(claims: object = {}) {
      const name = uniqueName('ann');
      const person: any = {
        sub: uniqueName('id'),
        name: 'Ann',
        email: `${name}@corp.test`,
        email_verified: true,
        ...claims,
      };
      self.people.set(person.sub, person);
      return person;
    },
    /** From a page of Perennial's, by the provider, to wherever that leads. */
    async signIn(server: TestServer, { id }, person, visitor = new Visitor(server.url), query = '') {
      self.typing = person;
      return {
        visitor,
        last: await travelOn(visitor, await visitor.request(`/login/upstream/${id}${query}`)),
      };
    },
  };
  return self;
}

/** GitHub Enterprise Server's routes, as its documentation has them. */
export async function gitHub() {
  const self = { issuer: '', user: undefined, emails: [], orgs: [], teams: [], asked: undefined };
  self.issuer = await stubServer(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, self.issuer);
    const json = (body: unknown) =>
      response.setHeader('content-type', 'application/json').end(JSON.stringify(body));
    if (pathname === '/login/oauth/authorize') {
      self.asked = Object.fromEntries(searchParams);
      const location = `${self.asked.redirect_uri}?code=the-code&state=${self.asked.state}`;
      return response.writeHead(302, { location }).end();
    }
    if (pathname === '/login/oauth/access_token') {
      const form = new URLSearchParams(Buffer.concat(await request.toArray()).toString());
      if (form.get('client_secret') !== CREDENTIALS.client_secret)
        return json({ error: 'incorrect_client_credentials' });
      const challenge = createHash('sha256').update(form.get('code_verifier')).digest('base64url');
      return form.get('code') === 'the-code' && challenge === self.asked.code_challenge
        ? json({ access_token: 'gho_token', token_type: 'bearer', scope: self.asked.scope })
        : json({ error: 'bad_verification_code' });
    }
    if (request.headers.authorization !== 'Bearer gho_token') return response.writeHead(401).end();
    if (pathname === '/api/v3/user') return json(self.user);
    const [size, page] = ['per_page', 'page'].map((name) => Number(searchParams.get(name)));
    json(self[pathname.replace('/api/v3/user/', '')].slice((page - 1) * size, page * size));
  });
  return self;
}
