import { answerIn } from '../support/visitor';
import { compare, itComparesStoredLogins } from './comparison';
import { describeEveryStore } from './every-store';
import { passwordGrant, tokensIn } from './grants';
import { BOTH_WAYS, OWN_PRINCIPAL, useInstallation } from './installation';
import { addClientRow } from './legacy-database';
import { twoSeparateLogins } from './separate-logins';
import { describeStoredTokens } from './stored-tokens';
import { asUser, REFUSED, springSays, verdictsOfSpring } from './verdicts';

const site = useInstallation(() => ({ spring: { 'tokens.store': 'jdbc' }, perennial: OWN_PRINCIPAL }));

describeEveryStore(site);
describeStoredTokens(site);
itComparesStoredLogins(site);

it.each(BOTH_WAYS)('consent that was given at %s is not asked again at %s', async (first, second) => {
  const { client_id } = await addClientRow(site.database, { autoapprove: 'false' });
  const [asked, spared] = [await site[first].signIn(site.user), await site[second].signIn(site.user)];
  expect((await spared.authorize(client_id)).status).toBe(200);

  const consent = { user_oauth_approval: 'true', 'scope.read': 'true', 'scope.write': 'true' };
  expect(answerIn(await asked.submit(await asked.authorize(client_id), consent))).toHaveProperty('code');
  expect(answerIn(await spared.authorize(client_id))).toHaveProperty('code');
});

it('after rollback, Spring serves the newer of two logins, and refuses the older', async () => {
  const { spring, client, user } = site;
  const [older, newer] = await twoSeparateLogins(site);
  await site.rolledBack(async () => {
    expect(await verdictsOfSpring(site, older.access_token)).toEqual(springSays(REFUSED));
    expect((await spring.refresh(client, older.refresh_token)).body).toMatchObject({
      error: 'invalid_grant',
    });

    expect((await passwordGrant(spring, client, user)).access_token).toBe(newer.access_token);
    const renewed = tokensIn(await spring.refresh(client, newer.refresh_token));
    expect(await verdictsOfSpring(site, renewed.access_token)).toEqual(springSays(asUser(site)));
  });
});

it('compare names each setting that is missing, and leaves no row', async () => {
  const missing = {
    PERENNIAL_PRINCIPAL_CLASS: undefined,
    PERENNIAL_SPRING_SECURITY_VERSION: '5.3',
    PERENNIAL_USER_AUTHORITIES_QUERY:
      "SELECT code FROM permission WHERE login_name = ? AND code LIKE 'ROLE%'",
  };
  const rows = () =>
    site.database.query(
      'SELECT token_id FROM oauth_access_token UNION ALL SELECT token_id FROM oauth_refresh_token ORDER BY 1',
    );
  const before = await rows();
  expect(await compare(site, missing)).toMatchObject({
    code: 1,
    cures: {
      'stored login: principal.class': 'Set PERENNIAL_PRINCIPAL_CLASS=com.example.legacy.Employee.',
      'stored login: security_version': 'Set PERENNIAL_SPRING_SECURITY_VERSION=5.7.',
      'stored login: authorities': expect.stringContaining('PERENNIAL_USER_AUTHORITIES_QUERY'),
      'check: outcome': expect.stringContaining('PERENNIAL_SPRING_SECURITY_VERSION'),
    },
  });
  expect(await rows()).toEqual(before);
});
