import { passwordGrant, tokensIn } from './grants';
import type { Installation } from './installation';
import { asUser, springSays, verdictsOfSpring } from './verdicts';

/** Two logins of one user, client and scope, oldest first. Spring would have given both the same token. */
export async function twoSeparateLogins({ perennial, client, user }: Installation) {
  const { status } = await perennial.admin('PATCH', `/clients/${client.client_id}`, {
    token_per_login: true,
  });
  expect(status).toBe(200);
  const logins = [await passwordGrant(perennial, client, user), await passwordGrant(perennial, client, user)];
  expect(logins[0].refresh_token).not.toBe(logins[1].refresh_token);
  return logins;
}

/** Outside the tables, Spring has room for both. */
export function itKeepsBothLoginsAtRollback(site: Installation) {
  it('after rollback, Spring serves both of two logins', async () => {
    const logins = await twoSeparateLogins(site);
    await site.rolledBack(async () => {
      for (const { access_token, refresh_token } of logins) {
        expect(await verdictsOfSpring(site, access_token)).toEqual(springSays(asUser(site)));
        const renewed = tokensIn(await site.spring.refresh(site.client, refresh_token));
        expect(await verdictsOfSpring(site, renewed.access_token)).toEqual(springSays(asUser(site)));
      }
    });
  });
}
