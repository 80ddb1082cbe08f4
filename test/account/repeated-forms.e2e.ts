import { OAuthServer } from '../../libs/fronts/oauth/core/feature';
import { Codes } from '../../libs/domain/codes';
import { FormAnswers } from '../../libs/domain/sessions';
import { addPasskey, answerTo, Key } from '../passkeys/authenticator';
import { linkFor } from '../people/links';
import { DEVICE_GRANT, REDIRECT_URI } from '../support/api';
import { travel } from '../support/helpers';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { answerIn, Visitor } from '../support/visitor';
import { addUpstream, company, travelOn } from '../upstreams/provider';
import {
  afterPassword,
  codeOf,
  enrol,
  isSignedIn,
  nextCode,
  recoveryCodesOn,
  secretOn,
} from './authenticator';

const NEW_PASSWORD = 'violet kettle harbour';
const ALLOW = { 'scope.read': 'true', 'scope.write': 'true' };

let server: TestServer;
let twin: TestServer;
let paths: string[];
beforeAll(async () => {
  const started = jest.spyOn(OAuthServer.prototype, 'onModuleInit');
  server = await start({ settings: { HOST: 'localhost' } });
  paths = [...(started.mock.contexts[0] as OAuthServer).pages].flatMap(([path, page]) =>
    page.submit ? path : [],
  );
  twin = await start({
    database: server.database,
    settings: { HOST: 'localhost', PERENNIAL_ISSUER: server.url },
  });
});

async function signedIn(fields = {}) {
  const user = await server.addUser(fields);
  return { user, visitor: await new Visitor(server.url).signIn(user) };
}

async function enrolled() {
  const user = await server.addUser();
  return { user, ...(await enrol(server, user)) };
}

const sessionsOf = async ({ username }) =>
  (await server.database.query('SELECT id FROM perennial_sessions WHERE user_name = ?', [username])).length;

async function expectWorkingCodes(user, answer) {
  const { visitor, page } = await afterPassword(server, user);
  await visitor.submit(page, { code: recoveryCodesOn(answer)[0] });
  expect(await isSignedIn(visitor)).toBe(true);
}

async function consent(query = {}, fields = {}) {
  const [client, { visitor, user }] = [await server.addClient(fields), await signedIn()];
  return { client, user, visitor, page: await visitor.authorize(client.client_id, query), fields: ALLOW };
}

async function renewal() {
  const { user, visitor, secret } = await enrolled();
  const fields = { action: 'renew', code: nextCode(secret), current_password: user.password };
  return { user, visitor, secret, page: await visitor.request('/account/totp'), fields };
}

async function device() {
  const client = await server.addClient({ public: true, authorized_grant_types: [DEVICE_GRANT] });
  const [{ body }, { visitor }] = [await server.beginDevice(client), await signedIn()];
  return { client, visitor, ...body };
}

async function atPasskeyForm(visitor: Visitor, target: string, key = new Key(), fields = {}) {
  const page = await visitor.request(target);
  page.$('form:not([data-options])').remove();
  const check = async () => expect(await isSignedIn(visitor)).toBe(true);
  return { visitor, page, fields: { ...fields, credential: await answerTo(visitor, page, key) }, check };
}

/** By the page's path and a name: a browser at a form, what it fills in, and what must hold afterwards. */
const FORMS: [string, string, () => Promise<any>][] = [
  [
    '/login',
    'signing in',
    async () => {
      const [user, visitor] = [await server.addUser(), new Visitor(server.url)];
      return {
        visitor,
        page: await visitor.request('/login'),
        fields: { username: user.username, password: user.password },
        check: async () => expect([await isSignedIn(visitor), await sessionsOf(user)]).toEqual([true, 1]),
      };
    },
  ],
  [
    '/login/code',
    'the second step',
    async () => {
      const { user, secret } = await enrolled();
      const { visitor, page } = await afterPassword(server, user);
      const check = async () => expect(await isSignedIn(visitor)).toBe(true);
      return { visitor, page, fields: { code: nextCode(secret) }, check };
    },
  ],
  [
    '/account/password',
    'a new password',
    async () => {
      const { user, visitor } = await signedIn();
      return {
        visitor,
        page: await visitor.request('/account/password'),
        fields: { current_password: user.password, new_password: NEW_PASSWORD },
        check: async () => expect(await isSignedIn(visitor)).toBe(true),
      };
    },
  ],
  [
    '/account/password',
    'a demanded password',
    async () => {
      const user = await server.addUser({ password_change_required: true });
      const { visitor, page } = await afterPassword(server, user);
      const check = async () => expect(await isSignedIn(visitor)).toBe(true);
      return {
        visitor,
        page,
        fields: { current_password: user.password, new_password: NEW_PASSWORD },
        check,
      };
    },
  ],
  [
    '/account/totp',
    'turning on',
    async () => {
      const { user, visitor } = await signedIn();
      const page = await visitor.request('/account/totp');
      return {
        visitor,
        page,
        fields: { code: codeOf(secretOn(page)), current_password: user.password },
        async check(answer) {
          expect(await isSignedIn(visitor)).toBe(true);
          await expectWorkingCodes(user, answer);
        },
      };
    },
  ],
  [
    '/account/totp',
    'new recovery codes',
    async () => {
      const form = await renewal();
      return { ...form, check: (answer) => expectWorkingCodes(form.user, answer) };
    },
  ],
  [
    '/account/totp',
    'turning off',
    async () => {
      const form = await renewal();
      const check = async ({ location }) =>
        expect((await form.visitor.request(location)).$('[role=status]').text()).toBe(
          'Two-step sign-in is off.',
        );
      return { ...form, fields: { ...form.fields, action: 'remove' }, check };
    },
  ],
  [
    '/account/totp/new-phone',
    'a new phone',
    async () => {
      const { user, visitor, secret } = await enrolled();
      const page = await visitor.request('/account/totp/new-phone');
      const fields = {
        old_code: nextCode(secret),
        code: codeOf(secretOn(page)),
        current_password: user.password,
      };
      return { visitor, page, fields, check: (answer) => expectWorkingCodes(user, answer) };
    },
  ],
  [
    '/oauth/authorize',
    'Allow',
    async () => {
      const form = await consent();
      const check = async (answer) => {
        expect(await server.listAll(`/codes?client_id=${form.client.client_id}`)).toHaveLength(1);
        expect((await server.redeem(form.client, answerIn(answer).code)).status).toBe(200);
      };
      return { ...form, check };
    },
  ],
  [
    '/oauth/authorize',
    'Allow, answered by a form post',
    async () => {
      const form = await consent({ response_mode: 'form_post' });
      const check = async ({ $ }) =>
        expect((await server.redeem(form.client, $('[name=code]').val())).status).toBe(200);
      return { ...form, check };
    },
  ],
  [
    '/oauth/authorize',
    'Allow, for a token',
    async () => ({
      ...(await consent({ response_type: 'token' })),
      check: async (answer) => expect(await server.isLive(answerIn(answer).access_token)).toBe(true),
    }),
  ],
  [
    '/oauth/authorize',
    'Deny',
    async () => ({
      ...(await consent()),
      fields: { decision: 'deny' },
      check: (answer) => expect(answerIn(answer).error).toBe('access_denied'),
    }),
  ],
  [
    '/device',
    "a device's code",
    async () => {
      const { visitor, user_code } = await device();
      const check = async (answer) => expect((await visitor.submit(answer, ALLOW)).status).toBe(200);
      return { visitor, page: await visitor.request('/device'), fields: { user_code }, check };
    },
  ],
  [
    '/device',
    'Allow, for a device',
    async () => {
      const { client, visitor, user_code, device_code } = await device();
      const check = async () => expect((await server.poll(client, device_code)).status).toBe(200);
      return { visitor, page: await visitor.request(`/device?user_code=${user_code}`), fields: ALLOW, check };
    },
  ],
  [
    '/account',
    'Withdraw',
    async () => {
      const { client, visitor, page } = await consent();
      await visitor.submit(page, ALLOW);
      const check = async () => expect((await visitor.authorize(client.client_id)).status).toBe(200);
      return { visitor, page: await visitor.request('/account'), check };
    },
  ],
  [
    '/account/passkeys',
    'adding one',
    async () => {
      const { user, visitor } = await signedIn();
      return atPasskeyForm(visitor, '/account/passkeys', new Key(), { current_password: user.password });
    },
  ],
  [
    '/account/upstreams',
    'unlinking',
    async () => {
      const [corp, { user, visitor }] = [await company(), await signedIn()];
      const { id } = await addUpstream(server, { issuer: corp.issuer, allowed_domains: ['corp.test'] });
      const [page, current_password] = [await visitor.request('/account/upstreams'), user.password];
      corp.typing = corp.hire();
      await travelOn(visitor, await visitor.submit(page, { link: id, current_password }));
      const links = () => server.database.count('perennial_identities', `upstream_id = '${id}'`);
      expect(await links()).toBe(1);
      return {
        visitor,
        page: await visitor.request('/account/upstreams'),
        fields: { unlink: id, current_password },
        check: async () => expect([await isSignedIn(visitor), await links()]).toEqual([true, 0]),
      };
    },
  ],
  [
    '/login/passkey',
    'signing in',
    async () => {
      const [{ user, visitor }, key] = [await signedIn(), new Key()];
      await addPasskey(visitor, key, { current_password: user.password });
      return atPasskeyForm(new Visitor(server.url), '/login', key);
    },
  ],
  [
    '/login/link',
    'setting up a passkey',
    async () =>
      atPasskeyForm(
        new Visitor(server.url),
        await linkFor(server, await server.addUser({ password: undefined })),
      ),
  ],
  [
    '/logout',
    'signing out',
    async () => {
      const { visitor } = await signedIn();
      const check = async () => expect(await isSignedIn(visitor)).toBe(false);
      return { visitor, page: await visitor.request('/logout'), check };
    },
  ],
  [
    '/openid/logout',
    'signing out for an app',
    async () => {
      const { client_id } = await server.addClient({ post_logout_redirect_uris: [REDIRECT_URI] });
      const { visitor } = await signedIn();
      const query = new URLSearchParams({
        client_id,
        post_logout_redirect_uri: REDIRECT_URI,
        id_token_hint: 'x',
      });
      const check = ({ location }) => expect(location).toBe(REDIRECT_URI);
      return { visitor, page: await visitor.request(`/openid/logout?${query}`), check };
    },
  ],
];

const essence = ({ status, headers, text }) => ({
  status,
  text,
  // Under another name than the issuer's, our own redirects have no host.
  location: headers.get('location')?.replace(server.url, ''),
  cookies: headers.getSetCookie(),
  policy: headers.get('content-security-policy'),
});

it('has a case for every page with a form', () => {
  expect([...new Set(FORMS.map(([path]) => path))].sort()).toEqual(paths.sort());
});

describe.each(FORMS)('%s, %s', (_path, _name, arrange) => {
  it('gives the first answer, which was lost, on another instance', async () => {
    const { visitor, page, fields, check } = await arrange();
    const first = await (await visitor.unheard()).submit(page, fields);
    const second = await new Visitor(twin.url, visitor.jar).submit(page, fields);
    expect(first.status).toBeLessThan(400);
    expect(essence(second)).toEqual(essence(first));
    await check(second);
  });

  it('is carried out once when both are under way', async () => {
    const { visitor, page, fields, check } = await arrange();
    const [hasty, again] = [await visitor.unheard(), await visitor.unheard()];
    again.url = twin.url;
    const answers = await Promise.all([hasty, again, visitor].map((each) => each.submit(page, fields)));
    expect(answers.map(essence)).toEqual(Array(3).fill(essence(answers[2])));
    await check(answers[2]);
  });
});

describe('recovery codes', () => {
  it('are shown again on a reload, though the cookie is new', async () => {
    const { user, visitor } = await signedIn();
    const page = await visitor.request('/account/totp');
    const fields = { code: codeOf(secretOn(page)), current_password: user.password };
    const codes = recoveryCodesOn(await visitor.submit(page, fields));
    expect(codes).toHaveLength(10);
    expect(recoveryCodesOn(await visitor.submit(page, fields))).toEqual(codes);
  });

  it('go to no other browser or site, nor to this one once it is signed out', async () => {
    const { user, visitor, page, fields, secret } = await renewal();
    await visitor.submit(page, fields);
    const { visitor: other, page: step } = await afterPassword(server, user);
    await other.submit(step, { code: nextCode(secret) });
    // A sibling subdomain can plant that cookie.
    const planted = (await visitor.jar.getCookies(server.url)).find(({ key }) => key === 'perennial_csrf');
    await other.jar.setCookie(planted.clone(), server.url);
    const withOldCookies = await visitor.unheard();
    const answers = [
      await other.submit(page, fields),
      await new Visitor(server.url).submit(page, fields),
      await visitor.submit(page, fields, { 'sec-fetch-site': 'same-site' }),
    ];
    await visitor.submit(await visitor.request('/logout'));
    answers.push(await visitor.submit(page, fields), await withOldCookies.submit(page, fields));
    expect(answers.map(recoveryCodesOn)).toEqual([[], [], [], [], []]);
  });

  it.each(['/logout', '/openid/logout'])(
    'and the session of a lost answer are not there for the next person after %s',
    async (path) => {
      const { user, visitor } = await signedIn();
      const page = await visitor.request('/account/totp');
      const fields = { code: codeOf(secretOn(page)), current_password: user.password };
      await (await visitor.unheard()).submit(page, fields);
      await visitor.request(path);
      const again = await visitor.submit(page, fields);
      expect([recoveryCodesOn(again), await isSignedIn(visitor), await sessionsOf(user)]).toEqual([
        [],
        false,
        0,
      ]);
    },
  );

  it('stay the same on a reload, though another tab has begun a login', async () => {
    const { user, visitor, page, fields } = await renewal();
    const codes = recoveryCodesOn(await visitor.submit(page, fields));
    await visitor.signIn(user);
    expect([codes.length, recoveryCodesOn(await visitor.submit(page, fields))]).toEqual([10, codes]);
  });

  it('are not shown again once newer ones have replaced them', async () => {
    const { visitor, page, fields, secret } = await renewal();
    await visitor.submit(page, fields);
    await visitor.submit(await visitor.request('/account/totp'), { ...fields, code: nextCode(secret) });
    expect((await visitor.submit(page, fields)).location).toBe(`${server.url}/account/totp`);
  });

  it('cannot be read from the table, nor can a cookie', async () => {
    const { visitor, recoveryCodes } = await enrolled();
    const rows = await server.database.query('SELECT * FROM perennial_form_answers');
    const parts = rows.flatMap(({ answer }) => answer.split('.'));
    const stored = JSON.stringify(rows) + parts.map((part) => Buffer.from(part, 'base64url')).join();
    const cookies = (await visitor.jar.getCookies(server.url)).map(({ value }) => value);
    expect(rows.length).toBeGreaterThan(0);
    expect([...recoveryCodes, ...cookies].filter((secret) => stored.includes(secret))).toEqual([]);
  });

  it('are shown even if the answer cannot be kept', async () => {
    const { visitor, page, fields } = await renewal();
    jest.spyOn(FormAnswers.prototype, 'keep').mockRejectedValueOnce(new Error('The disk is full'));
    expect(recoveryCodesOn(await visitor.submit(page, fields))).toHaveLength(10);
  });
});

describe('Allow', () => {
  it('gives a new code if the app has used the first, and ends no token', async () => {
    const { client, visitor, page } = await consent({ state: 'a b' }, { token_per_login: true });
    const { body } = await server.redeem(client, answerIn(await visitor.submit(page, ALLOW)).code);
    const { code, state } = answerIn(await visitor.request((await visitor.submit(page, ALLOW)).location));
    expect([
      state,
      (await server.redeem(client, code)).status,
      await server.isLive(body.access_token),
    ]).toEqual(['a b', 200, true]);
  });

  it('gives a new code if the app is just about to use the first', async () => {
    const { client, visitor, page } = await consent();
    const { code } = answerIn(await visitor.submit(page, ALLOW));
    const { findLive } = Codes.prototype;
    let redeemed;
    jest.spyOn(Codes.prototype, 'findLive').mockImplementationOnce(async function (value) {
      const found = await findLive.call(this, value);
      redeemed = await server.redeem(client, code);
      return found;
    });
    const again = answerIn(await visitor.onward(await visitor.submit(page, ALLOW)));
    expect([redeemed.status, (await server.redeem(client, again.code)).status]).toEqual([200, 200]);
  });

  it.each(['code', 'token'])('asks again for a %s after a withdrawal', async (response_type) => {
    const { visitor, page } = await consent({ response_type });
    await visitor.submit(page, ALLOW);
    await visitor.submit(await visitor.request('/account'));
    const again = await visitor.request((await visitor.submit(page, ALLOW)).location);
    expect(again.$('.scopes').length).toBe(1);
  });
});

it('neither asks about a device nor calls it connected once that is over', async () => {
  const { visitor, user_code } = await device();
  const form = await visitor.request('/device');
  const question = await visitor.submit(form, { user_code });
  await visitor.submit(question, ALLOW);
  const retyped = await visitor.onward(await visitor.submit(form, { user_code }));
  expect(retyped.$('#problem').text()).toMatch(/wrong or has expired/);
  await visitor.submit(await visitor.request('/account'));
  expect((await visitor.submit(question, ALLOW)).location).toBe(`${server.url}/account`);
});

it('gives no session for a lost second step once an app has signed the browser out', async () => {
  const { user, secret } = await enrolled();
  const [{ visitor, page }, fields] = [await afterPassword(server, user), { code: nextCode(secret) }];
  await (await visitor.unheard()).submit(page, fields);
  await visitor.request('/openid/logout');
  await visitor.submit(page, fields);
  expect(await isSignedIn(visitor)).toBe(false);
});

describe('a cookie that has been replaced', () => {
  async function changePassword(isHeard: boolean) {
    const { user, visitor } = await signedIn();
    const [page, old] = [await visitor.request('/account/password'), await visitor.unheard()];
    const answer = await visitor.submit(page, {
      current_password: user.password,
      new_password: NEW_PASSWORD,
    });
    if (isHeard) await visitor.onward(answer);
    return { user: { ...user, password: NEW_PASSWORD }, old };
  }

  it.each([
    ['signing out', (old) => old.request('/logout'), 0],
    ['signing in again', (old, user) => old.signIn(user), 1],
    ["another user's sign-in", async (old) => old.signIn(await server.addUser()), 0],
  ])('ends the session that never reached its browser, on %s', async (_, act, left) => {
    const { user, old } = await changePassword(false);
    await act(old, user);
    expect(await sessionsOf(user)).toBe(left);
  });

  it('ends nothing once the new one has arrived', async () => {
    const { user, old } = await changePassword(true);
    await (await old.unheard()).request('/logout');
    await old.signIn(await server.addUser());
    expect(await sessionsOf(user)).toBe(1);
  });
});

it('signs in anew with the same form after a sign-out, and ends other browsers each time', async () => {
  const [{ username, password }, visitor] = [await server.addUser(), new Visitor(server.url)];
  const page = await visitor.request('/login');
  await visitor.submit(page, { username, password });
  await visitor.submit(await visitor.request('/logout'));
  await visitor.submit(page, { username, password });
  const account = await visitor.request('/account');
  for (let round = 0; round < 2; round++) {
    const other = await new Visitor(server.url).signIn({ username, password });
    await visitor.submit(account, { session: 'others' });
    expect([await isSignedIn(visitor), await isSignedIn(other)]).toEqual([true, false]);
  }
});

it('carries a form out whose first instance has crashed', async () => {
  const { visitor, page, fields } = await renewal();
  const wrong = { ...fields, current_password: 'wrong' };
  jest.spyOn(FormAnswers.prototype, 'release').mockResolvedValueOnce();
  await visitor.submit(page, wrong);
  const repeat = visitor.submit(page, wrong);
  travel(3600);
  expect((await repeat).$('#problem').text()).toBe('Your current password is wrong.');
});

it('stores nothing for a stranger, and no more than twenty answers for a browser', async () => {
  const [{ visitor, user_code }, stranger] = [await device(), new Visitor(server.url)];
  const count = () => server.database.count('perennial_form_answers');
  const [before, page] = [await count(), await stranger.request('/login')];
  const claim = jest.spyOn(FormAnswers.prototype, 'claim');
  await stranger.jar.setCookie('perennial_session=made-up', server.url);
  await stranger.submit(page, { username: 'nobody', password: 'wrong' });
  expect(claim).not.toHaveBeenCalled();
  for (let round = 0; round < 23; round++)
    await visitor.submit(await visitor.request('/device'), { user_code });
  expect((await count()) - before).toBe(20);
});
