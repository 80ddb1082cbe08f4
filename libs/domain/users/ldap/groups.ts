import { ADMIN_AUTHORITIES } from '@perennial/formats/admin-power';
import type { LdapSettings } from '@perennial/platform/config';
import type { Log } from '@perennial/platform/observability';
import { MAX_AUTHORITIES_LENGTH } from '../account';
import { SourceUnavailableError } from '../outage';
import { skeletonsOf } from '../spelling';
import { NO_ATTRIBUTES } from './directory';
import type { Directory } from './directory';
import { dnKeyOf, ownNameIn } from './dn';
import type { UserEntry } from './entry';
import { filled } from './filters';

type Member = Pick<UserEntry, 'dn' | 'uid' | 'memberOf'>;

/** Makes authorities of a user's groups: all of them, or it throws. */
export class Groups {
  private readonly mapped: readonly { readonly key?: string; readonly authority: string }[];

  constructor(
    private readonly directory: Directory,
    private readonly settings: LdapSettings,
    private readonly log: Log,
  ) {
    this.mapped = settings.groupAuthorities.map(({ authority, dn }) => ({ key: dnKeyOf(dn), authority }));
  }

  async authoritiesOf(member: Member, username: string): Promise<string[]> {
    const groups = await this.groupsOf(member, username);
    const authorities = [...new Set(groups?.flatMap((dn) => [...this.namedBy(dn), ...this.givenTo(dn)]))];
    if (groups && authorities.join().length <= MAX_AUTHORITIES_LENGTH) return authorities.sort();
    const problem = 'An LDAP user has more groups than a token holds. Narrow PERENNIAL_LDAP_GROUP_BASE';
    this.log.warnOnce(`ldap groups ${username}`, problem, { user_name: username });
    throw new SourceUnavailableError(problem);
  }

  private async groupsOf({ dn, uid, memberOf }: Member, username: string): Promise<string[] | undefined> {
    const { groupBase } = this.directory;
    if (!groupBase) return memberOf;
    const filter = filled(this.settings.groupFilter, { username, dn, uid });
    const groups = await this.directory.search(groupBase, { filter, attributes: NO_ATTRIBUTES });
    return groups.map((group) => group.dn);
  }

  private givenTo(dn: string): string[] {
    const wanted = dnKeyOf(dn);
    return this.mapped.flatMap(({ key, authority }) => (key && key === wanted ? authority : []));
  }

  /** Many people may name a group. So its name gives no admin power, and cannot pose as two in a list. */
  private namedBy(dn: string): string[] {
    const name = ownNameIn(dn);
    // Its place in the mapping would mean nothing if any group of that name gave it too.
    if (!name || this.mapped.some(({ authority }) => authority === name.trim())) return [];
    const words = skeletonsOf(name)[0].toUpperCase().split(/\W+/);
    if (!/[,\p{Cc}]/u.test(name) && !words.some((word) => ADMIN_AUTHORITIES.includes(word))) return [name];
    if (this.givenTo(dn).length === 0)
      this.log.warnOnce(
        `ldap group ${dn}`,
        'An LDAP group has a comma or an admin authority in its name, and counts only in PERENNIAL_LDAP_GROUP_AUTHORITIES',
        { group: dn },
      );
    return [];
  }
}
