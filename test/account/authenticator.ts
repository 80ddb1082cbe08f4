import { execFileSync } from 'node:child_process';
import { travel } from '../support/helpers';
import { Visitor } from '../support/visitor';

/** What oathtool shows, by the clock that the server sees. */
export const codeOf = (secret: string, offsetSeconds = 0) =>
  execFileSync('oathtool', [
    '--totp',
    '--base32',
    `--now=@${Math.floor(Date.now() / 1000) + offsetSeconds}`,
    secret,
  ])
    .toString()
    .trim();

let ahead = 0;
beforeEach(() => void (ahead = 0));

/** Waits for a code that has not been used. */
export function nextCode(secret: string) {
  travel((ahead += 60));
  return codeOf(secret);
}

export const secretOn = ({ $ }) => new URL($('#key-uri').attr('href')).searchParams.get('secret');
export const recoveryCodesOn = ({ $ }) =>
  $('.recovery-codes code')
    .toArray()
    .map((code) => $(code).text());

export async function enrol(server, user) {
  const visitor = await new Visitor(server.url).signIn(user);
  const page = await visitor.request('/account/totp');
  const secret = secretOn(page);
  const code = codeOf(secret);
  const recoveryCodes = recoveryCodesOn(
    await visitor.submit(page, { code, current_password: user.password }),
  );
  expect(recoveryCodes).toHaveLength(10);
  return { visitor, secret, code, recoveryCodes };
}

/** A new browser, at the page that follows the password. */
export async function afterPassword(server, { username, password }) {
  const visitor = new Visitor(server.url);
  const { location } = await visitor.submit(await visitor.request('/login'), { username, password });
  return { visitor, path: location.replace(server.url, ''), page: await visitor.request(location) };
}

export const isSignedIn = async (visitor: Visitor) => (await visitor.request('/account')).status === 200;
