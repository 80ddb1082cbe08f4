import { SettingError } from '@perennial/platform/config';
import type { LdapSettings } from '@perennial/platform/config';
import { isLoopback } from '@perennial/formats/url';
import { despiteOutage, SourceUnavailableError } from '../outage';
import type { SourceProblem } from '../source';
import { NO_ATTRIBUTES } from './directory';
import type { Base, Directory } from './directory';
import { dnKeyOf, parseDn } from './dn';
import { UserEntry, wantedOf } from './entry';
import { checkFilter, decoded, nameFilterOf } from './filters';

const SAMPLE_SIZE = 20;

/** Throws for what is wrong whatever the directory says. */
export function checkSettings(settings: LdapSettings, { userBase, groupBase }: Directory): void {
  checkFilter('PERENNIAL_LDAP_USER_FILTER', settings.userFilter);
  checkFilter('PERENNIAL_LDAP_GROUP_FILTER', settings.groupFilter);
  for (const base of [userBase, groupBase, ...mappedGroups(settings)])
    if (base && !parseDn(base.dn))
      throw new SettingError(
        base.setting,
        `has "${base.dn}", which is no DN like ou=people,dc=example,dc=com`,
      );
}

/** Tries the settings on the directory. */
export async function problemsOf(settings: LdapSettings, directory: Directory): Promise<SourceProblem[]> {
  const problems = transportProblems(settings);
  try {
    problems.push(...(await userProblems(settings, directory)));
    if (directory.groupBase)
      await directory.search(directory.groupBase, { scope: 'base', attributes: NO_ATTRIBUTES });
  } catch (error) {
    if (!(error instanceof SourceUnavailableError)) throw error;
    const cure = 'Check the directory and the PERENNIAL_LDAP settings. Until then its users get 503.';
    return [
      ...problems,
      { severity: 'blocker', isOutage: true, code: 'ldap_unavailable', message: `${error.message}.`, cure },
    ];
  }
  return [...problems, ...(await mappingProblems(settings, directory))];
}

function mappedGroups({ groupAuthorities }: LdapSettings): Base[] {
  return groupAuthorities.map(({ dn }) => ({ dn, setting: 'PERENNIAL_LDAP_GROUP_AUTHORITIES' }));
}

function transportProblems({ server }: LdapSettings): SourceProblem[] {
  if (isLoopback(server.host) || server.tls?.rejectUnauthorized) return [];
  const message = `Passwords go to the LDAP directory ${server.tls ? 'without a check of its certificate' : 'in plain text'}.`;
  const cure = 'Take sslMode out of PERENNIAL_LDAP_URL, and name your CA in ssl-ca.';
  return [{ severity: 'warning', code: 'ldap_unprotected', message, cure }];
}

async function userProblems(settings: LdapSettings, directory: Directory): Promise<SourceProblem[]> {
  const filter = decoded(nameFilterOf(settings)).replace(/\**\{username\}\**/g, '*');
  const options = { ...wantedOf(settings), filter, sizeLimit: SAMPLE_SIZE };
  const entries = await directory.search(directory.userBase, options);
  const sample = entries.map((entry) => new UserEntry(entry, settings));
  const problem = (severity: SourceProblem['severity'], message: string, cure: string): SourceProblem[] => [
    { severity, code: 'ldap_users', message, cure },
  ];
  const letRead = 'Let the service account read it.';
  if (sample.length === 0)
    return problem(
      'blocker',
      'PERENNIAL_LDAP_USER_FILTER finds nobody in PERENNIAL_LDAP_USER_BASE.',
      'Check both, and what the service account may read.',
    );
  if (!sample.some(({ name }) => name))
    return problem(
      'blocker',
      `The LDAP users show no ${settings.nameAttribute}, which is their name.`,
      letRead,
    );
  if (!sample.some(({ subject }) => subject))
    return problem(
      'blocker',
      'The LDAP users show no entryUUID or objectGUID, so they are refused.',
      letRead,
    );
  if (sample.some(({ hidesState }) => hidesState))
    return problem(
      'warning',
      'Some LDAP users show no userAccountControl, so disabling them ends nothing.',
      letRead,
    );
  return [];
}

async function mappingProblems(settings: LdapSettings, directory: Directory): Promise<SourceProblem[]> {
  const problems: SourceProblem[] = [];
  for (const group of mappedGroups(settings)) {
    const found = await despiteOutage(directory.search(group, { scope: 'base', attributes: NO_ATTRIBUTES }));
    if (found?.length && isWithin(group.dn, settings.groupBase)) continue;
    problems.push({
      severity: 'warning',
      code: 'ldap_group',
      message: `PERENNIAL_LDAP_GROUP_AUTHORITIES has ${group.dn}, which is not among the groups that are read.`,
      cure: 'Check its spelling, and that it lies in PERENNIAL_LDAP_GROUP_BASE if that is set.',
    });
  }
  return problems;
}

function isWithin(dn: string, base: string | undefined): boolean {
  // A key is a JSON array, so it ends as that of its base does.
  return base === undefined || (dnKeyOf(dn) ?? '').endsWith((dnKeyOf(base) ?? '').slice(1));
}
