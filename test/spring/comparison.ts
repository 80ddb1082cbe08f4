import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { curesIn, launchCompare } from '../support/compare';
import { scratchFolder } from '../support/helpers';
import type { SettingValues } from '../support/server';
import { passwordGrant } from './grants';
import type { Installation } from './installation';
import { addEmployee } from './legacy-database';
import { asUser, bothSay, REFUSED, verdictsOfBoth } from './verdicts';

/** Tells Perennial what SignOutController.java does. */
function signOutSettings() {
  const file = join(scratchFolder(), 'extensions.js');
  const shape = "({ route }) => (route === '/oauth/sign_out' ? { body: true } : undefined)";
  writeFileSync(file, `exports.answerShaper = { shape: ${shape} };`);
  return { PERENNIAL_EXTENSIONS: file, PERENNIAL_ROUTE_ALIASES: '/store/token=/oauth/sign_out' };
}

/** Runs `perennial compare` against the installation's Spring, with some settings changed. */
export async function compare(site: Installation, changes: SettingValues = {}, flags: string[] = []) {
  const settings = { ...site['settings'], ...signOutSettings(), ...changes };
  const run = launchCompare(site.database, site.spring.url, site, ['--json', ...flags], settings);
  const { code, stdout, stderr } = await run.exited;
  for (const secret of [site.user.password, site.client.client_secret!, 'eyJ'])
    expect(stdout + stderr).not.toContain(secret);
  return { code, stderr, compared: JSON.parse(stdout).logins.compared, cures: curesIn(stdout) };
}

/** For the tables and Redis. */
export function itComparesStoredLogins(site: Installation) {
  it("compare finds the stored logins alike, and ends the test user's shared token and no other", async () => {
    const colleague = await addEmployee(site.database);
    const spared = await passwordGrant(site.spring, site.client, colleague);
    const narrower = (await site.spring.login(site.client, site.user, 'read')).body;
    // Spring would hand this one out again, and nothing of Spring's own would be compared.
    const shared = await passwordGrant(site.perennial, site.client, site.user);

    const { code, compared, cures, stderr } = await compare(site);

    expect(compared).toEqual([
      ...['login', 'wrong password', 'stored login', 'check', 'check without credentials'],
      ...['refresh', 'stored refresh', 'sign-out'],
    ]);
    expect([code, cures]).toEqual([0, {}]);
    expect(stderr).toContain('is signed out');
    expect(await verdictsOfBoth(site, shared.access_token)).toEqual(bothSay(REFUSED));
    expect(await verdictsOfBoth(site, spared.access_token)).toEqual(bothSay(asUser(site, colleague)));
    expect(await verdictsOfBoth(site, narrower.access_token)).toEqual(
      bothSay({ ...asUser(site), scope: ['read'] }),
    );
  });
}
