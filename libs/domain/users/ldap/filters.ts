import { Filter, FilterParser } from 'ldapts';
import { SettingError } from '@perennial/platform/config';
import type { LdapSettings } from '@perennial/platform/config';

/** The library takes each escaped byte for a character. Escapes of ASCII stay, as they may be the filter's own signs. */
export function decoded(filter: string): string {
  return filter.replace(/(?:\\[89a-f][\da-f])+/gi, (run) =>
    new TextDecoder('utf-8', { fatal: true }).decode(Buffer.from(run.replaceAll('\\', ''), 'hex')),
  );
}

/** The values stay text (RFC 4515 3). In one pass, so that none is read as a placeholder. */
export function filled(filter: string, values: { username: string; dn?: string; uid?: string }): string {
  return decoded(filter).replace(/\{(username|dn|uid)\}/g, (_all, name: keyof typeof values) =>
    Filter.escape(values[name] ?? ''),
  );
}

/** Finds a user by their name alone, under the other conditions of the user filter. */
export function nameFilterOf({ userFilter, nameAttribute }: LdapSettings): string {
  const test = `(${nameAttribute}={username})`;
  const tests = /\([^()]*\{username\}[^()]*\)/g;
  const isByName = (userFilter.match(tests) ?? []).map((each) => each.toLowerCase() === test.toLowerCase());
  if (isByName.every(Boolean)) return userFilter;
  return isByName.some(Boolean) ? `(&${test}${userFilter})` : userFilter.replace(tests, test);
}

export function checkFilter(setting: string, filter: string): void {
  try {
    FilterParser.parseString(filled(filter, { username: 'name', dn: 'cn=name' }));
    // The parser overlooks a missing one at the end.
    if (filter.split('(').length !== filter.split(')').length) throw new Error('Unbalanced parentheses');
  } catch (error) {
    throw new SettingError(setting, `is not an LDAP filter: ${(error as Error).message}`);
  }
}
