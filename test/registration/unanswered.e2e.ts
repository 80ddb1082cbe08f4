import { DEVICE_GRANT, uniqueName } from '../support/api';
import { formOf } from '../support/http';
import type { Form } from '../support/http';
import type { TestServer } from '../support/server';
import { answerIn, pkce, Visitor } from '../support/visitor';
import type { Visit } from '../support/visitor';
import { documentHost, passAsPublic } from './document-host';
import { AGENT, newVisitor, startOpen } from './open-server';

/** Somebody else's app, which a stranger names as its own. */
const SIBLING = 'https://wiki.example.com/delete';
const METADATA = {
  ...AGENT,
  redirect_uris: [SIBLING],
  grant_types: ['authorization_code', DEVICE_GRANT],
};
const { challenge, code_verifier } = pkce();

let server: TestServer;
let host: Awaited<ReturnType<typeof documentHost>>;
beforeAll(async () => {
  [server, host] = [await startOpen(), await documentHost()];
});

const register = async (): Promise<string> => (await server.register(METADATA)).body.client_id;

async function publish() {
  const client_id = `${host.origin}/${uniqueName('client')}.json`;
  host.routes.set(client_id, { ...METADATA, client_id });
  passAsPublic(host);
  return client_id;
}

const leadsToSibling = ({ location, $ }: Visit) =>
  (location ?? $('form').attr('action') ?? '').startsWith(SIBLING);

const post = (visitor: Visitor, path: string, form: Form) =>
  visitor.request(path, { method: 'POST', body: formOf(form) });

const FAULTS: [error: string, query: Form][] = [
  ['unsupported_response_type', { response_type: 'bad' }],
  ['invalid_request', { response_type: undefined }],
  ['unauthorized_client', { response_type: 'token' }],
  ['invalid_scope', { scope: 'read '.repeat(900) }],
  ['invalid_target', { resource: 'https://unknown.example.com' }],
  ['invalid_request', { code_challenge: undefined }],
  ['invalid_request', { max_age: 'soon' }],
  ['invalid_request', { id_token_hint: 'wrong' }],
  ['request_not_supported', { request: 'a.b.c' }],
  ['consent_required', { prompt: 'none' }],
  ['login_required', { prompt: 'none', max_age: '0' }],
  ['unsupported_response_type', { response_type: 'bad', user_oauth_approval: 'true', decision: 'deny' }],
];

describe.each([
  ['has registered itself', register],
  ['has a metadata document', publish],
])('a client that %s', (_, arrive) => {
  it.each([undefined, 'fragment', 'form_post'])(
    'is sent no error in the mode %s before the user has answered',
    async (response_mode) => {
      const [id, visitor] = [await arrive(), await newVisitor(server)];
      // An earlier answer is none to this request.
      await visitor.approve(id, challenge);
      for (const [error, fault] of FAULTS) {
        const query = { ...challenge, response_mode, ...fault };
        const page = await visitor.authorize(id, query);
        const signedOut = await new Visitor(server.url).authorize(id, query);
        expect([fault, leadsToSibling(page), leadsToSibling(signedOut), page.$('#error').text()]).toEqual([
          fault,
          false,
          false,
          error,
        ]);
      }
    },
  );

  it("is sent the user's answer, yes or no", async () => {
    const [id, visitor] = [await arrive(), await newVisitor(server)];
    const answer = async (decision: string, response_mode?: string) =>
      visitor.submit(await visitor.authorize(id, { ...challenge, response_mode }), { decision });
    const posted = await answer('allow_all', 'form_post');
    expect([
      answerIn(await answer('deny')).error,
      leadsToSibling(posted),
      posted.$('input[name=code]').length,
    ]).toEqual(['access_denied', true, 1]);
  });
});

it("takes no form for an answer but this browser's own consent page, once", async () => {
  const [client_id, visitor] = [await register(), await newVisitor(server)];
  const request = { ...challenge, client_id, response_type: 'bad', response_mode: 'form_post' };
  const ticketIn = ({ $ }: Visit) => $('input[name=_csrf]').attr('value');
  const spent = await visitor.authorize(client_id, challenge);
  await visitor.submit(spent, { decision: 'deny' });
  const { user_code } = (await server.beginDevice({ client_id })).body;
  const pages = [
    spent,
    await (await newVisitor(server)).authorize(client_id, challenge),
    await visitor.submit(await visitor.request('/device'), { user_code }),
    await visitor.request('/logout'),
  ];
  for (const _csrf of [undefined, 'made-up', ...pages.map(ticketIn)]) {
    const form = { ...request, _csrf, user_oauth_approval: 'false' };
    const page = await post(visitor, `/oauth/authorize?${formOf(request)}`, form);
    expect([page.status >= 400, leadsToSibling(page)]).toEqual([true, false]);
  }
  const { location } = await post(visitor, '/oauth/authorize', request);
  expect((await visitor.request(location)).$('#error').text()).toBe('unsupported_response_type');
});

it('does not take signing in for an answer', async () => {
  const visitor = new Visitor(server.url);
  const { location } = await visitor.authorize(await register(), { response_type: 'bad' });
  const { username, password } = await server.addUser();
  const back = await visitor.submit(await visitor.request(location), { username, password });
  expect(await visitor.request(back.location)).toMatchObject({ status: 400, location: null });
});

it('sends errors to a client that an admin has vouched for', async () => {
  const id = await register();
  await server.admin('PATCH', `/clients/${id}`, { self_registered: false });
  const page = await (await newVisitor(server)).authorize(id, { response_type: 'bad' });
  expect(answerIn(page).error).toBe('unsupported_response_type');
});

describe('the end-session endpoint', () => {
  async function signInToStranger() {
    const [client_id, visitor] = [await register(), await newVisitor(server)];
    await server.admin('PATCH', `/clients/${client_id}`, { post_logout_redirect_uris: [SIBLING] });
    const { code } = await visitor.approve(client_id, challenge);
    const { id_token } = (await server.redeem({ client_id }, code, { code_verifier })).body;
    return { visitor, request: { id_token_hint: id_token, post_logout_redirect_uri: SIBLING } };
  }

  it('asks before it leads to a self-registered client, even with a hint of this session', async () => {
    const { visitor, request } = await signInToStranger();
    const page = await visitor.request(`/openid/logout?${formOf(request)}`);
    expect([page.status, leadsToSibling(page)]).toEqual([200, false]);
    expect((await visitor.submit(page, { _csrf: 'made-up' })).status).toBe(403);
    expect((await visitor.submit(page)).location).toBe(SIBLING);
  });

  it('keeps a browser that has no session, and so was not asked', async () => {
    const [{ request }, visitor] = [await signInToStranger(), new Visitor(server.url)];
    expect([
      await visitor.request(`/openid/logout?${formOf(request)}`),
      await post(visitor, '/openid/logout', { ...request, _csrf: 'made-up' }),
    ]).toMatchObject(Array(2).fill({ status: 200, location: null }));
  });
});
