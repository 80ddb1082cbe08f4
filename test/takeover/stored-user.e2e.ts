import { arrayList, deserialize, serialize, toPlain } from '@perennial/formats/java-serialization';
import { tokenKey } from '@perennial/formats/spring';
import { travel } from '../support/helpers';
import { bearer, send } from '../support/http';
import { javaObject } from '../support/java-rows';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';

const user = { username: 'kim', password: 'correct horse' };
let authorities: string[];
let server: TestServer;
let app;

beforeAll(async () => {
  const findUser = async (username, { parameters }) => {
    const attributes = { tenant: parameters.get('tenant') };
    return { username, authorities, attributes, enabled: true, passwordHash: `{noop}${user.password}` };
  };
  server = await start({ userSource: { findUser } });
});
beforeEach(async () => {
  authorities = ['AUDIT', 'TRIAL'];
  app = await server.addClient({
    token_per_login: false,
    rotate_refresh_tokens: false,
    access_token_validity: 60,
  });
});

async function stored(token: string, table = 'oauth_access_token') {
  const sql = `SELECT authentication FROM ${table} WHERE token_id = ?`;
  return deserialize((await server.database.query(sql, [tokenKey(token)]))[0].authentication) as any;
}

describe("authorities of the application's class", () => {
  const limited = (authority: string) => ({ authority, until: `the end of ${authority}` });

  async function loginOfSpring() {
    const { body } = await server.login(app, user);
    const own = {
      authorities: arrayList(authorities.map((name) => javaObject('com.example.Limited', limited(name)))),
    };
    for (const [table, token] of [
      ['oauth_access_token', body.access_token],
      ['oauth_refresh_token', body.refresh_token],
    ]) {
      const root = await stored(token, table);
      const blob = serialize(
        root.with({ ...own, userAuthentication: root.get('userAuthentication').with(own) }),
      );
      await server.database.query(`UPDATE ${table} SET authentication = ? WHERE token_id = ?`, [
        blob,
        tokenKey(token),
      ]);
    }
    return body;
  }

  it.each([
    ['a refresh', ({ refresh_token }) => server.refresh(app, refresh_token)],
    ['a login that gets the shared token', () => server.login(app, user)],
    ['a login after that has expired', () => (travel(61), server.login(app, user))],
  ])('are kept at %s, while the user has them', async (_name, next) => {
    const earlier = await loginOfSpring();
    authorities = ['NEW', 'TRIAL'];
    const root = toPlain(await stored((await next(earlier)).body.access_token)) as any;
    const { authorities: ofUser, principal } = root.userAuthentication;
    const expected = [{ role: 'NEW' }, limited('TRIAL')];
    expect([root.authorities, ofUser, principal.authorities]).toEqual([expected, expected, expected]);
  });
});

it("gives a password login its harmless parameters as details, and a browser's none", async () => {
  const form = { grant_type: 'password', ...user, scope: 'read', tenant: '7', captcha: 'x7Kq' };
  const { body } = await server.token(
    { client_id: app.client_id },
    { ...form, client_secret: app.client_secret },
  );
  const { access_token } = (await server.refresh(app, body.refresh_token)).body;
  const { code } = await (await new Visitor(server.url).signIn(user)).approve(app.client_id);
  const detailsOf = async (token: string) => (toPlain(await stored(token)) as any).userAuthentication.details;
  const details = {
    client_id: app.client_id,
    grant_type: 'password',
    username: 'kim',
    scope: 'read',
    tenant: '7',
  };
  expect([
    await detailsOf(access_token),
    (await send(`${server.url}/oauth/me`, { headers: bearer(access_token) })).body.userAuthentication.details,
    await detailsOf((await server.redeem(app, code)).body.access_token),
  ]).toEqual([details, details, null]);
});
