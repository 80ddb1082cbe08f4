import { travel } from '../support/helpers';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { answerIn, Visitor } from '../support/visitor';
import {
  afterPassword,
  codeOf,
  enrol,
  isSignedIn,
  nextCode,
  recoveryCodesOn,
  secretOn,
} from './authenticator';

let server: TestServer;
let client;
beforeAll(async () => {
  server = await start();
  client = await server.addClient({ trusted: true });
});

async function enrolled() {
  const user = await server.addUser();
  return { user, ...(await enrol(server, user)) };
}

async function opensWith(user, code: string) {
  const { visitor, page } = await afterPassword(server, user);
  await visitor.submit(page, { code });
  return isSignedIn(visitor);
}

/** Signs in to the app, and gives the page that follows the code. */
async function recover({ username, password }, code: string) {
  const visitor = new Visitor(server.url);
  const login = await visitor.onward(await visitor.authorize(client.client_id, { state: 'kept' }));
  const step = await visitor.onward(await visitor.submit(login, { username, password }));
  return { visitor, page: await visitor.onward(await visitor.submit(step, { code })) };
}

describe('after a recovery code', () => {
  it('says how many are left on the way to the app', async () => {
    const { user, recoveryCodes } = await enrolled();
    const { visitor, page } = await recover(user, recoveryCodes[0]);
    expect(page.$('#codes-left').text()).toBe('You have 9 recovery codes left.');
    expect(answerIn(await visitor.follow(page, 'Continue'))).toMatchObject({
      code: expect.any(String),
      state: 'kept',
    });
  });

  it('says so on the account page, for ten minutes', async () => {
    const { user, recoveryCodes } = await enrolled();
    const { visitor, page } = await afterPassword(server, user);
    const account = await visitor.onward(await visitor.submit(page, { code: recoveryCodes[0] }));
    expect(account.$('#codes-left').text()).toBe('You have 9 recovery codes left. Set up a new phone');
    travel(601);
    expect((await visitor.request('/account')).$('#codes-left').length).toBe(0);
  });

  it('says so on the account page after a demanded password', async () => {
    const { user, recoveryCodes } = await enrolled();
    await server.admin('PATCH', `/users/${user.username}`, { password_change_required: true });
    const { visitor, page } = await afterPassword(server, user);
    const step = await visitor.onward(await visitor.submit(page, { code: recoveryCodes[0] }));
    const fields = { current_password: user.password, new_password: 'violet kettle harbour' };
    const account = await visitor.onward(await visitor.submit(step, fields));
    expect(account.$('#codes-left').text()).toMatch(/^You have 9 recovery codes left/);
  });

  it('sets up a new phone with the password alone, and goes on to the app', async () => {
    const { user, secret: lost, recoveryCodes, visitor: stolen } = await enrolled();
    const { visitor, page } = await recover(user, recoveryCodes[0]);
    const form = await visitor.follow(page, 'Set up a new phone');
    const secret = secretOn(form);
    const sheet = await visitor.submit(form, { code: codeOf(secret), current_password: user.password });
    expect(answerIn(await visitor.follow(sheet, 'I have saved them')).state).toBe('kept');
    expect([
      await isSignedIn(stolen),
      await opensWith(user, nextCode(lost)),
      await opensWith(user, recoveryCodes[1]),
      await opensWith(user, nextCode(secret)),
      await opensWith(user, recoveryCodesOn(sheet)[0]),
    ]).toEqual([false, false, false, true, true]);
  });

  it('still leads to a demanded password, and tells nobody the count before the code', async () => {
    const { user, recoveryCodes } = await enrolled();
    await server.admin('PATCH', `/users/${user.username}`, { password_change_required: true });
    const { visitor, page } = await recover(user, recoveryCodes[0]);
    expect((await visitor.follow(page, 'Continue')).$('#new_password').length).toBe(1);
    const { visitor: thief } = await afterPassword(server, user);
    expect((await thief.request('/login/recovered')).location).toBe(`${server.url}/login/code`);
    expect((await thief.request('/account/totp/new-phone')).location).toMatch(/\/login/);
  });
});

it('moves to a new phone only with both codes and the password, and changes nothing until then', async () => {
  const { user, visitor, secret, recoveryCodes } = await enrolled();
  const form = await visitor.request('/account/totp/new-phone');
  const right = { code: codeOf(secretOn(form)), old_code: recoveryCodes[0], current_password: user.password };
  const problems = [];
  for (const wrong of [
    { current_password: 'no' },
    { code: codeOf(secret) },
    { old_code: undefined },
    { old_code: right.code },
  ])
    problems.push((await visitor.submit(form, { ...right, ...wrong })).$('#problem').text());
  expect(problems).toEqual(
    [/password is wrong/, /new phone is wrong/, /now needs a code/, /old phone is wrong/].map((text) =>
      expect.stringMatching(text),
    ),
  );
  expect(await opensWith(user, recoveryCodes[1])).toBe(true);
  expect(recoveryCodesOn(await visitor.submit(form, right))).toHaveLength(10);
  expect(await isSignedIn(visitor)).toBe(true);
});

it('forgives digits that look like the letters of a recovery code', async () => {
  const { user, visitor, secret } = await enrolled();
  let codes: string[] = [];
  while (!codes.some((code) => /l/.test(code) && /o/.test(code))) {
    const fields = { action: 'renew', code: nextCode(secret), current_password: user.password };
    codes = recoveryCodesOn(await visitor.submit(await visitor.request('/account/totp'), fields));
    expect(codes).toHaveLength(10);
  }
  const code = codes.find((each) => /l/.test(each) && /o/.test(each));
  expect(await opensWith(user, code.replaceAll('l', '1').replaceAll('o', '0').replaceAll('b', '8'))).toBe(
    true,
  );
});

it('keeps the recovery codes, and the typed code, if no button is chosen', async () => {
  const { user, visitor, secret, recoveryCodes } = await enrolled();
  const fields = { code: nextCode(secret), current_password: user.password };
  const again = await visitor.submit(await visitor.request('/account/totp'), fields);
  expect([again.$('#problem').text(), again.$('#code').val()]).toEqual([
    expect.stringMatching(/^Nothing has been changed/),
    fields.code,
  ]);
  expect(await opensWith(user, recoveryCodes[0])).toBe(true);
  expect(recoveryCodesOn(await visitor.submit(again, { ...fields, action: 'renew' }))).toHaveLength(10);
});
