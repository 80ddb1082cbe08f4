import { codeFrom, passwordGrant, tokensIn, USER_GRANTS } from './grants';
import type { Tokens } from './grants';
import { BOTH_WAYS } from './installation';
import type { Installation } from './installation';
import { addEmployee, PERMISSIONS } from './legacy-database';
import { asClient, asUser, bothSay, REFUSED, verdictsOfBoth } from './verdicts';

/** What holds where Spring stores its tokens, with their principals: in the tables and in Redis. */
export function describeStoredTokens(site: Installation) {
  /** The resource server casts the principal to its own class, and reads every field. */
  async function expectOwnPrincipal({ access_token }: Tokens, changes = {}) {
    const { id, username, hiredOn, department } = site.user;
    expect((await site.spring.resource('/store/profile', access_token)).body).toEqual({
      id,
      name: username,
      enabled: true,
      hiredOn,
      department,
      permissions: PERMISSIONS,
      ...changes,
    });
    expect((await site.spring.resource('/store/permissions', access_token)).body).toEqual(PERMISSIONS);
  }

  describe.each(BOTH_WAYS)('stored by %s, then used by %s', (first, second) => {
    it.each([
      ['in ASCII', 'plain'],
      ['outside ASCII', '𠮷田 Zoë'],
    ])('a second login under a name %s gets the same tokens', async (_, name) => {
      const user = await addEmployee(site.database, `${name} ${site.client.client_id}`);
      const { access_token, refresh_token } = await passwordGrant(site[first], site.client, user);
      expect(await passwordGrant(site[second], site.client, user)).toMatchObject({
        access_token,
        refresh_token,
      });
    });

    it('a refresh ends the old access token', async () => {
      const issued = await passwordGrant(site[first], site.client, site.user);
      tokensIn(await site[second].refresh(site.client, issued.refresh_token));
      expect(await verdictsOfBoth(site, issued.access_token)).toEqual(bothSay(REFUSED));
    });

    it("a revocation ends a user's two tokens, and the next login gets new ones", async () => {
      const issued = await passwordGrant(site[first], site.client, site.user);
      expect(await verdictsOfBoth(site, issued.access_token)).toEqual(bothSay(asUser(site)));

      await site[second].revoke(site.client, issued.access_token);
      expect(await verdictsOfBoth(site, issued.access_token)).toEqual(bothSay(REFUSED));
      for (const server of [site[first], site[second]])
        expect((await server.refresh(site.client, issued.refresh_token)).body).toMatchObject({
          error: 'invalid_grant',
        });

      const next = await passwordGrant(site[first], site.client, site.user);
      expect(next.access_token).not.toBe(issued.access_token);
      expect(await verdictsOfBoth(site, next.access_token)).toEqual(bothSay(asUser(site)));
    });

    it("a revocation ends a client's own token", async () => {
      const { access_token } = tokensIn(await site[first].token(site.client));
      expect(await verdictsOfBoth(site, access_token)).toEqual(bothSay(asClient(site)));
      await site[second].revoke(site.client, access_token);
      expect(await verdictsOfBoth(site, access_token)).toEqual(bothSay(REFUSED));
    });

    it.each(USER_GRANTS)("the %s grant and a refresh give the application's principal", async (_, grant) => {
      const issued = await grant(site[first], site.client, site.user);
      await expectOwnPrincipal(issued);

      await site.database.query("UPDATE employee SET department = '研发' WHERE id = ?", [site.user.id]);
      const renewed = tokensIn(await site[second].refresh(site.client, issued.refresh_token));
      await expectOwnPrincipal(renewed, { department: '研发' });
    });

    it("a code gives the application's principal", async () => {
      const code = await codeFrom(site[first], site.client, site.user);
      await expectOwnPrincipal(tokensIn(await site[second].redeem(site.client, code)));
    });
  });

  it("Perennial reads authorities of the application's class, and leaves them as they are", async () => {
    const { access_token } = await passwordGrant(site.spring, site.client, site.user);
    // The token is now the only place where they can be found.
    await site.database.query('DELETE FROM permission WHERE login_name = ?', [site.user.username]);
    expect((await site.perennial.check(access_token)).body.authorities.toSorted()).toEqual(PERMISSIONS);
    expect((await site.spring.resource('/store/permissions', access_token)).body).toEqual(PERMISSIONS);
  });

  it("a shared login and a refresh keep the authorities of the application's class", async () => {
    const issued = await passwordGrant(site.spring, site.client, site.user);
    await passwordGrant(site.perennial, site.client, site.user);
    expect((await site.spring.resource('/store/permissions', issued.access_token)).body).toEqual(PERMISSIONS);
    const [lost, ...kept] = PERMISSIONS;
    await site.database.query('DELETE FROM permission WHERE login_name = ? AND code = ?', [
      site.user.username,
      lost,
    ]);
    const { access_token } = tokensIn(await site.perennial.refresh(site.client, issued.refresh_token));
    expect((await site.spring.resource('/store/permissions', access_token)).body).toEqual(kept);
  });

  it('signing a user out in the admin API ends the tokens that Spring stored', async () => {
    const { access_token } = await passwordGrant(site.spring, site.client, site.user);
    expect((await site.perennial.admin('DELETE', `/tokens?user_name=${site.user.username}`)).status).toBe(
      200,
    );
    expect(await verdictsOfBoth(site, access_token)).toEqual(bothSay(REFUSED));
  });
}
