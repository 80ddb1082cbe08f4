// The columns of `expected.ts`.
import { randomUUID } from 'node:crypto';
import { signedWithSharedKey } from '../jwt/installation';
import { addPasskey, Key, touch } from '../passkeys/authenticator';
import type { Credentials } from '../support/api';
import { travel } from '../support/helpers';
import { bearer, send } from '../support/http';
import type { Form } from '../support/http';
import { pkce } from '../support/visitor';
import type { Visit, Visitor } from '../support/visitor';
import { travelOn } from '../upstreams/provider';
import { SESSION_SECONDS } from './installation';
import type { Installation, Store } from './installation';
import {
  ofAdminApi,
  ofAuthorization,
  ofBearer,
  ofGrant,
  ofIntrospection,
  ofLogin,
  ofPage,
  ofSilentAuthorization,
} from './outcomes';
import { bodyOf } from './person';
import type { Person } from './person';

export type Attempt = () => Promise<string> | string;

export interface Way {
  /** Gets ready before the change, and gives what is tried after it. */
  prepare(person: Person, installation: Installation): Promise<Attempt> | Attempt;
  /** It gets ready with the password grant, and so before the user has a second factor. */
  usesPasswordGrant?: true;
  /** By default it is the row's user. */
  takenBy?: 'a user with a second factor' | 'a user with a passkey' | 'a bystander';
  onlyOn?: Store;
  /** It is looked at last, when every logout token has arrived. */
  readsBackChannel?: true;
}

type Ways = Record<string, Way>;
type App = 'shop' | 'blog';

const get = ({ server }: Person, path: string, token: string) =>
  send(server.url + path, { headers: bearer(token) });

const introspect = async ({ server }: Person, app: Credentials, token: string) =>
  ofIntrospection(await server.post('/oauth/introspect', app, { token }));

const refreshing = (person: Person, app: Credentials, token: string) => async () =>
  ofGrant(await person.server.refresh(app, token));

const code = (scope: string): Way => ({
  async prepare(person, { shop }) {
    const value = await person.codeFor(shop, scope);
    return async () => ofGrant(await person.redeem(shop, value));
  },
});

const refreshByPassword = (app: App): Way => ({
  usesPasswordGrant: true,
  async prepare(person, { [app]: client }) {
    return refreshing(person, client, (await person.tokensByPassword(client, 'write')).refresh_token);
  },
});

const refreshByOpenId = (app: App): Way => ({
  async prepare(person, { [app]: client }) {
    return refreshing(person, client, (await person.tokensByCode(client, 'openid email')).refresh_token);
  },
});

/** A token that Spring has just issued, with the default lifetime of its kind. */
function springJwt({ username }: Person, { client_id }: Credentials, seconds: number, claims = {}) {
  const exp = Math.floor(Date.now() / 1000) + seconds;
  const grant = { client_id, user_name: username, scope: ['read'], authorities: ['PERENNIAL_ADMIN'] };
  return signedWithSharedKey({ ...grant, jti: randomUUID(), exp, ...claims });
}

// The shop shares a token among logins with one scope, so ways that would disturb each other ask for different ones.
const CODES: Ways = {
  code: code('read write'),
  'openid code': code('openid read'),
  'device code': {
    async prepare(person, { shop }) {
      const device = bodyOf(await person.server.beginDevice(shop, { scope: 'read orders' }));
      const question = await person.here.request(device.verification_uri_complete);
      expect((await person.here.submit(question, { decision: 'allow_all' })).status).toBe(200);
      return async () => ofGrant(await person.server.poll(shop, device.device_code));
    },
  },
};

const ACCESS_TOKENS: Ways = {
  introspection: {
    usesPasswordGrant: true,
    async prepare(person, { shop }) {
      const { access_token } = await person.tokensByPassword(shop, 'read');
      return () => introspect(person, shop, access_token);
    },
  },
  '/oauth/me': {
    usesPasswordGrant: true,
    async prepare(person, { shop }) {
      const { access_token } = await person.tokensByPassword(shop, 'read');
      return async () => {
        const answer = await get(person, '/oauth/me', access_token);
        const isShown = (attribute: string) => attribute in answer.body.principal;
        return answer.status === 200 && !['team', 'family_name'].some(isShown) ? 'bare' : ofBearer(answer);
      };
    },
  },
  UserInfo: {
    async prepare(person, { shop }) {
      const { access_token } = await person.tokensByCode(shop, 'openid profile');
      return async () => ofBearer(await get(person, '/openid/userinfo', access_token));
    },
  },
  "Spring's JWT": {
    onlyOn: 'jwt',
    prepare(person, { shop }) {
      const token = springJwt(person, shop, 43_200);
      return () => introspect(person, shop, token);
    },
  },
};

const REFRESHES: Ways = {
  shared: refreshByPassword('shop'),
  'shared openid': refreshByOpenId('shop'),
  rotating: refreshByPassword('blog'),
  'rotating openid': refreshByOpenId('blog'),
  "Spring's refresh": {
    onlyOn: 'jwt',
    prepare: (person, { shop }) =>
      refreshing(person, shop, springJwt(person, shop, 30 * 86_400, { ati: randomUUID() })),
  },
};

const opening = (person: Person, browser: Visitor, path: string) => async () =>
  ofPage(await browser.request(path), person.username);

const authorization = (query: Form, outcomeOf: (visit: Visit) => string): Way => ({
  async prepare(person, { shop }) {
    const browser = await person.signIn();
    return async () => outcomeOf(await person.authorize(browser, shop, query));
  },
});

// The first page to refuse a session ends it, so each page gets a browser of its own.
const SESSIONS: Ways = {
  here: { prepare: (person) => opening(person, person.here, '/account') },
  '/account': { prepare: async (person) => opening(person, await person.elsewhere(), '/account') },
  authorize: authorization({ scope: 'read' }, (visit) => ofAuthorization(visit, 'code')),
  implicit: authorization({ scope: 'profile', response_type: 'token' }, (visit) =>
    ofAuthorization(visit, 'access_token'),
  ),
  'prompt=none': authorization({ scope: 'openid', prompt: 'none' }, ofSilentAuthorization),
  '/device': { prepare: async (person) => opening(person, await person.signIn(), '/device') },
};

async function consoleIn(person: Person, browser: Visitor): Promise<Attempt> {
  const [client_id, { code_verifier, challenge }] = ['perennial-console', pkce()];
  const answer = await browser.approve(client_id, challenge);
  const { access_token } = bodyOf(await person.server.redeem({ client_id }, answer.code, { code_verifier }));
  return async () => {
    const outcome = ofAdminApi(await get(person, '/admin/grant-types', access_token));
    // As the console does, to sign in again.
    if (outcome !== 'in') await browser.authorize(client_id, challenge);
    return outcome;
  };
}

const ADMIN_TOKENS: Ways = {
  'console here': { prepare: (person) => consoleIn(person, person.here) },
  // Unlike the one here, its browser has opened no page since the change.
  'console elsewhere': { prepare: async (person) => consoleIn(person, await person.signIn()) },
  'admin by password': {
    usesPasswordGrant: true,
    async prepare(person, { adminTool }) {
      const { access_token } = await person.tokensByPassword(adminTool);
      return async () => ofAdminApi(await get(person, '/admin/grant-types', access_token));
    },
  },
};

const customGrant = (grant_type: string): Way => ({
  prepare(person, { blog }) {
    const form = { grant_type, name: person.username, scope: 'read' };
    return async () => ofGrant(await person.server.token(blog, form));
  },
});

const LOGINS: Ways = {
  pending: {
    takenBy: 'a user with a second factor',
    async prepare(person) {
      const browser = person.newBrowser();
      const page = await browser.request((await person.givePassword(browser)).location);
      expect(page.$('#code')).toHaveLength(1);
      return async () => ofLogin(await browser.submit(page, { code: person.code() }));
    },
  },
  'login page': { prepare: (person) => async () => ofLogin(await person.givePassword(person.newBrowser())) },
  password: {
    usesPasswordGrant: true,
    async prepare(person, { shop }) {
      // The next login could be handed this token, and is only in if what it gets still refreshes.
      await person.tokensByPassword(shop, 'orders');
      return async () => {
        const answer = await person.server.login(shop, person, 'orders');
        if (answer.status !== 200) return ofGrant(answer);
        const refresh = await refreshing(person, shop, answer.body.refresh_token)();
        return refresh === 'in' ? 'in' : `a token whose refresh gives: ${refresh}`;
      };
    },
  },
  passkey: {
    takenBy: 'a user with a passkey',
    onlyOn: 'stored',
    async prepare(person) {
      const key = new Key();
      const fields = { current_password: person.password, code: person.code() };
      expect((await addPasskey(person.here, key, fields, person.headersHere)).status).toBe(303);
      // The page lacks the form once the last passkey of all has gone.
      const browser = person.newBrowser();
      const page = await browser.request('/login');
      return async () => {
        page.$('script').attr('data-origin', person.server.url);
        return ofLogin(await touch(browser, page, key));
      };
    },
  },
  custom: customGrant('sms'),
  'custom as factor': customGrant('passkey'),
  provider: {
    async prepare(person, { upstream }) {
      const [{ here, password }, { id, company }] = [person, upstream];
      const employee = (company.typing = company.hire());
      const form = await here.request('/account/upstreams');
      const linked = await travelOn(here, await here.submit(form, { link: id, current_password: password }));
      expect(linked.text).toContain(employee.email);
      return async () => {
        const browser = person.newBrowser();
        company.typing = employee;
        const back = await travelOn(browser, await browser.request(`/login/upstream/${id}`), /\/callback/);
        const answer = await browser.request(back.location);
        if (answer.status === 403) return 'no';
        const isMade =
          ofLogin(answer) === 'in' && (await browser.request('/account')).$('.lead').text().includes(id);
        return isMade ? 'other' : ofLogin(answer);
      };
    },
  },
};

const told = (app: App, browserOf: (person: Person) => Visitor | Promise<Visitor>): Way => ({
  readsBackChannel: true,
  async prepare(person, { [app]: client, backChannel }) {
    const { id_token } = await person.tokensByCode(client, 'openid', await browserOf(person));
    return () => (backChannel.hasEnded(id_token) ? 'told' : 'quiet');
  },
});

const longAgo = (way: Way): Way => ({
  ...way,
  async prepare(person, installation) {
    travel(-SESSION_SECONDS - 1);
    const attempt = await way.prepare(person, installation);
    jest.restoreAllMocks();
    return attempt;
  },
});

const APPS_TOLD: Ways = {
  'shop here': told('shop', (person) => person.here),
  'shop elsewhere': told('shop', (person) => person.elsewhere()),
  'shop lapsed': longAgo(told('shop', (person) => person.signIn())),
  'blog here': told('blog', (person) => person.here),
};

const BYSTANDER: Ways = {
  'their session': { takenBy: 'a bystander', prepare: (person) => opening(person, person.here, '/device') },
  'their refresh': { takenBy: 'a bystander', ...refreshByPassword('shop') },
  'their shop': { takenBy: 'a bystander', ...told('shop', (person) => person.here) },
};

/** In the order in which they are tried: codes and tokens first, before a refused session can take them along. */
export const WAYS: Ways = {
  ...CODES,
  ...ACCESS_TOKENS,
  ...REFRESHES,
  ...SESSIONS,
  ...ADMIN_TOKENS,
  ...LOGINS,
  ...APPS_TOLD,
  ...BYSTANDER,
};
