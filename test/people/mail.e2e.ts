import { isSignedIn } from '../account/authenticator';
import { REDIRECT_URI } from '../support/api';
import { inParallel, travel } from '../support/helpers';
import { bearer, send } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { answerIn, Visitor } from '../support/visitor';
import { addWithEmail, choose, CHOSEN, enrol, forget, linkFor, works } from './links';
import { linkIn, mailbox, untilOutboxIsEmpty } from './mailbox';
import type { Mailbox } from './mailbox';

let server: TestServer;
let box: Mailbox;
beforeAll(async () => {
  box = await mailbox();
  const settings = { ...box.settings, PERENNIAL_BRAND_NAME: 'Acme & Co', PERENNIAL_TRUST_PROXY: '127.0.0.1' };
  server = await start({ settings });
});

const attributesOf = async ({ username }) =>
  (await server.admin('GET', `/users/${username}`)).body.attributes;
const patch = ({ username }, fields: object) => server.admin('PATCH', `/users/${username}`, fields);
async function subjectsTo({ email }) {
  await untilOutboxIsEmpty(server);
  return box.to(email).map(({ subject }) => subject);
}

describe('an invitation', () => {
  it('is mailed, verifies the address, and lets the user sign in with it', async () => {
    const user = await addWithEmail(server, { password: undefined });
    const adminsLink = await linkFor(server, user, { send: true });
    const mail = await box.mail(user.email);
    expect(mail).toMatchObject({
      subject: 'Your account at Acme & Co',
      from: { value: [{ name: 'Example Login', address: 'login@example.test' }] },
      text: expect.stringContaining(`Your user name is ${user.username}.`),
    });
    expect(await attributesOf(user)).toEqual({ email: user.email });
    await choose(server, linkIn(mail));
    expect(await attributesOf(user)).toEqual({ email: user.email, email_verified: true });
    await new Visitor(server.url).signIn({ username: user.email, password: CHOSEN });
    expect([await works(linkIn(mail)), await works(adminsLink)]).toEqual([false, false]);
    expect(await subjectsTo(user)).toHaveLength(1);
  });

  it("verifies nothing by the admin's own copy, or at an address that SQL has changed", async () => {
    const [user, moved] = await inParallel(2, () => addWithEmail(server));
    await choose(server, await linkFor(server, user, { send: true }));
    expect(await attributesOf(user)).toEqual({ email: user.email });
    await linkFor(server, moved, { send: true });
    const url = linkIn(await box.mail(moved.email));
    await server.database.query('UPDATE perennial_users SET attributes = ? WHERE username = ?', [
      '{"email":"boss@example.test"}',
      moved.username,
    ]);
    expect(await works(url)).toBe(false);
  });

  it("is in the user's language", async () => {
    const user = await addWithEmail(server, { password: undefined }, { locale: 'zh_CN' });
    await linkFor(server, user, { send: true });
    expect((await box.mail(user.email)).subject).toBe('您的 Acme & Co 账号');
  });

  it.each([
    'a@example.test, b@example.test',
    'a@example.test\r\nBcc: b@example.test',
    'A <a@example.test>',
    'a',
    7,
  ])('is not sent to %j', async (email) => {
    const { username } = await server.addUser({ attributes: { email } });
    const { body } = await server.admin('POST', `/users/${username}/link`, { send: true });
    expect(body).toMatchObject({ status: 409, detail: expect.stringContaining('one plain address') });
  });
});

describe('"Forgot password?"', () => {
  it('leads from the login page, by a mail, back to the app', async () => {
    const [user, app] = [await addWithEmail(server), await server.addClient({ autoapprove: true })];
    const visitor = new Visitor(server.url);
    const request = `${server.url}/oauth/authorize?response_type=code&client_id=${app.client_id}&state=s`;
    const form = await visitor.follow(
      await visitor.onward(await visitor.navigate(request)),
      'Forgot password?',
    );
    const sent = await visitor.onward(await visitor.submit(form, { username: user.email.toUpperCase() }));
    expect(sent.$('#sent').text()).toContain('on its way');
    const { answer } = await choose(server, linkIn(await box.mail(user.email)), CHOSEN, visitor);
    const back = await visitor.onward(answer);
    expect([back.location.split('?')[0], answerIn(back)]).toMatchObject([REDIRECT_URI, { state: 's' }]);
    expect((await box.mail(user.email, 2)).subject).toContain('your password has been changed');
  });

  it('answers alike whoever is named, and mails only who can use it', async () => {
    const [known, disabled, doubted] = [
      await addWithEmail(server),
      await addWithEmail(server, { enabled: false }),
      await addWithEmail(server, {}, { email_verified: false }),
    ];
    const shared = await addWithEmail(server);
    await server.addUser({ attributes: { email: shared.email } });
    const names = [known, disabled, doubted, await server.addUser()].map(({ username }) => username);
    const answers = new Set();
    for (const name of [...names, shared.email, 'nobody', 'nobody@example.test', 'x'.repeat(5000)]) {
      const { status, location, text, headers } = await forget(server, name);
      answers.add(JSON.stringify([status, location, text, [...headers.keys()]]));
    }
    expect(answers.size).toBe(1);
    const counts = [];
    for (const user of [known, disabled, doubted, shared]) counts.push((await subjectsTo(user)).length);
    expect(counts).toEqual([1, 0, 0, 0]);
    expect(await isSignedIn(await new Visitor(server.url).signIn(known))).toBe(true);
  });

  it('builds its link from the issuer, in the language of the page, for an hour', async () => {
    const user = await addWithEmail(server);
    const headers = { 'x-forwarded-host': 'evil.test', forwarded: 'host=evil.test', 'accept-language': 'zh' };
    await forget(server, user.username, headers);
    const mail = await box.mail(user.email);
    expect([mail.subject, new URL(linkIn(mail)).origin]).toEqual(['Acme & Co：设置新密码', server.url]);
    expect(await works(linkIn(mail))).toBe(true);
    travel(3601);
    expect(await works(linkIn(mail))).toBe(false);
  });

  it('sends an account three mails in an hour, from whatever addresses, and leaves it a link', async () => {
    const user = await addWithEmail(server);
    for (let number = 1; number <= 5; number++) {
      const name = number % 2 ? user.username : user.email;
      expect((await forget(server, name, { 'x-forwarded-for': `192.0.2.${number}` })).status).toBe(303);
      await untilOutboxIsEmpty(server);
    }
    expect(await Promise.all(box.to(user.email).map((mail) => works(linkIn(mail))))).toEqual([
      false,
      false,
      true,
    ]);
  });

  it('leaves one link after a burst, sends one mail for a double click, and starts anew at a corrected address', async () => {
    const [user, clicker] = await inParallel(2, () => addWithEmail(server));
    await inParallel(8, (index) =>
      forget(server, user.username, { 'x-forwarded-for': `198.51.100.${index}` }),
    );
    const visitor = new Visitor(server.url);
    const page = await visitor.request('/login/forgot');
    await inParallel(2, () => visitor.submit(page, { username: clicker.username }));
    await untilOutboxIsEmpty(server);
    // A mail whose link is voided before it leaves is not sent.
    const working = await Promise.all(box.to(user.email).map((mail) => works(linkIn(mail))));
    expect([working.filter(Boolean).length, working.length <= 3]).toEqual([1, true]);
    expect(await Promise.all(box.to(clicker.email).map((mail) => works(linkIn(mail))))).toEqual([true]);
    await patch(user, { attributes: { email: 'corrected@example.test' } });
    await forget(server, user.username);
    expect(await works(linkIn(await box.mail('corrected@example.test')))).toBe(true);
  });

  it('voids no invitation, and stands in for none that has been withdrawn', async () => {
    const user = await addWithEmail(server, { password: undefined });
    const invitation = await linkFor(server, user);
    await forget(server, user.username);
    const mailed = linkIn(await box.mail(user.email));
    expect([await works(invitation), await works(mailed)]).toEqual([true, true]);
    await server.admin('DELETE', `/users/${user.username}/link`);
    await forget(server, user.username);
    expect([(await subjectsTo(user)).length, await works(mailed)]).toEqual([1, false]);
  });

  it('leads a narrow admin to no admin by an address of their own', async () => {
    const token = (await server.token(await server.addClient({ scope: ['perennial:users'] }))).body
      .access_token;
    const setEmail = async ({ username }, email: string) => {
      const init = {
        method: 'PATCH',
        headers: bearer(token),
        body: JSON.stringify({ attributes: { email } }),
      };
      return (await send(`${server.url}/admin/users/${username}`, init)).status;
    };
    const [user, admin] = [
      await addWithEmail(server),
      await addWithEmail(server, { authorities: ['PERENNIAL_ADMIN'] }),
    ];
    const helpdesk = { email: 'helpdesk@example.test' };
    expect([await setEmail(user, admin.email), await setEmail(user, helpdesk.email)]).toEqual([403, 200]);
    const named = { method: 'POST', headers: bearer(token), body: JSON.stringify({ username: admin.email }) };
    expect((await send(`${server.url}/admin/users`, named)).status).toBe(403);
    expect((await box.mail(user.email)).subject).toContain('email address has been changed');
    await forget(server, user.username);
    const early = linkIn(await box.mail(helpdesk.email));
    await patch(user, { authorities: ['PERENNIAL_ADMIN'] });
    await forget(server, user.username);
    expect([await works(early), (await subjectsTo(helpdesk)).length]).toEqual([false, 1]);

    await linkFor(server, user, { send: true });
    await box.mail(helpdesk.email, 2);
    await forget(server, user.username);
    expect(await subjectsTo(helpdesk)).toHaveLength(3);
  });

  it('takes thirty requests from one address', async () => {
    const from = { 'x-forwarded-for': '192.0.2.200' };
    const answers = await inParallel(30, (index) => forget(server, `nobody ${index}`, from));
    expect(answers.filter(({ status }) => status === 303)).toHaveLength(30);
    const user = await addWithEmail(server);
    const refused = await forget(server, user.username, from);
    expect([refused.status, refused.$('#username').val(), await subjectsTo(user)]).toEqual([
      429,
      user.username,
      [],
    ]);
  });

  it("gives no new guesses at the second factor, which an admin's link does", async () => {
    const user = await addWithEmail(server);
    await enrol(server, user);
    const guess = async ({ visitor, answer }) =>
      (await visitor.submit(await visitor.request(answer.location), { code: 'abcdef' })).status;
    await box.mail(user.email);
    await forget(server, user.username);
    const first = await choose(server, linkIn(await box.mail(user.email, 2)));
    for (let count = 0; count < 10; count++) expect(await guess(first)).toBe(401);
    await box.mail(user.email, 3);
    await forget(server, user.username);
    expect(await guess(await choose(server, linkIn(await box.mail(user.email, 4))))).toBe(429);
    expect(await guess(await choose(server, await linkFor(server, user)))).toBe(401);
  });
});

it('tells a user of each change to their password or second factor', async () => {
  const user = await addWithEmail(server);
  const { visitor, recoveryCodes } = await enrol(server, user);
  const manage = async (action: string) => {
    await untilOutboxIsEmpty(server);
    const fields = { action, current_password: user.password, code: recoveryCodes.pop() };
    return visitor.submit(await visitor.request('/account/totp'), fields);
  };
  recoveryCodes.push((await manage('renew')).$('.recovery-codes code').first().text());
  await manage('remove');
  await box.mail(user.email, 3);
  const fields = { current_password: user.password, new_password: CHOSEN };
  await visitor.submit(await visitor.request('/account/password'), fields);
  await box.mail(user.email, 4);
  await enrol(server, { ...user, password: CHOSEN });
  await box.mail(user.email, 5);
  await server.admin('DELETE', `/users/${user.username}/second-factor`);
  await box.mail(user.email, 6);
  await patch(user, { authorities: ['OTHER'] });
  await patch(user, { password: 'set by an admin' });
  expect((await subjectsTo(user)).map((subject) => subject.replace('Acme & Co: ', ''))).toEqual([
    'two-step sign-in has been set up',
    'you have new recovery codes',
    'two-step sign-in is off',
    'your password has been changed',
    'two-step sign-in has been set up',
    'two-step sign-in is off',
    'your password has been changed',
  ]);
  expect(JSON.stringify(box.to(user.email))).not.toMatch(/set by an admin|phrase of my own/);
});
