import { TOTP } from 'otpauth';
import { recoveryCodesOn, secretOn } from '../account/authenticator';
import { uniqueName } from '../support/api';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';

export const CHOSEN = 'a phrase of my own';

/** A user with an address of their own. */
export async function addWithEmail(server: TestServer, fields: object = {}, attributes: object = {}) {
  const email = `${uniqueName('mail')}@example.test`;
  return { ...(await server.addUser({ ...fields, attributes: { email, ...attributes } })), email };
}

export async function linkFor(server: TestServer, { username }, request?: object) {
  const { status, body } = await server.admin('POST', `/users/${encodeURIComponent(username)}/link`, request);
  expect({ status, detail: body.detail }).toEqual({ status: 201 });
  return body.url as string;
}

export async function choose(
  server: TestServer,
  url: string,
  password = CHOSEN,
  visitor = new Visitor(server.url),
) {
  const answer = await visitor.submit(await visitor.request(url), { new_password: password });
  return { visitor, answer };
}

export async function works(url: string) {
  const { status, $ } = await new Visitor(url).request(url);
  expect([status, $('#new_password').length]).toEqual(status === 200 ? [200, 1] : [410, 0]);
  return status === 200;
}

export async function forget(server: TestServer, username: string, headers: Record<string, string> = {}) {
  const visitor = new Visitor(server.url);
  return visitor.submit(await visitor.request('/login/forgot'), { username }, headers);
}

/** Unlike the one in `authenticator.ts`, it needs no oathtool. */
export async function enrol(server: TestServer, user) {
  const visitor = await new Visitor(server.url).signIn(user);
  const page = await visitor.request('/account/totp');
  const code = new TOTP({ secret: secretOn(page) }).generate();
  const recoveryCodes = recoveryCodesOn(
    await visitor.submit(page, { code, current_password: user.password }),
  );
  expect(recoveryCodes).toHaveLength(10);
  return { visitor, recoveryCodes };
}
