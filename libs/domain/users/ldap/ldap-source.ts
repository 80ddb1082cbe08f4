import { randomUUID } from 'node:crypto';
import type { LdapSettings } from '@perennial/platform/config';
import type { Log } from '@perennial/platform/observability';
import { accountOf, passwordStampOf } from '../account';
import { SourceUnavailableError } from '../outage';
import { MAX_NAME_UNITS } from '../source';
import type { Abilities, FoundUser, Source, SourceProblem } from '../source';
import { Directory } from './directory';
import { UserEntry, wantedOf } from './entry';
import { filled, nameFilterOf } from './filters';
import { Groups } from './groups';
import { checkSettings, problemsOf } from './set-up';

/** A directory hangs up on a request that is too large, which would look like an outage. */
const MAX_PASSWORD_LENGTH = 1024;

/** An empty password makes an anonymous bind, which succeeds (RFC 4513 5.1.2). A server may trim it, or end it at a NUL. */
const mayBind = (password: string): boolean =>
  password.length <= MAX_PASSWORD_LENGTH && password.trim() !== '' && !password.includes('\0');

/** Users in an LDAP directory or Active Directory: the service account finds the entry, and a bind as it checks the password. */
export class LdapSource implements Source {
  readonly abilities: Abilities = {
    isManagedHere: false,
    knowsAuthorities: true,
    hasExactNames: false,
    givesStoredNames: true,
    hasLastingSubjects: true,
  };
  private readonly directory: Directory;
  private readonly groups: Groups;
  private readonly nameFilter: string;
  /** Stands in for an unknown user, so that they take the same requests as a known one. */
  private readonly nobody: { readonly uid: string; readonly dn: string; readonly memberOf: string[] };

  constructor(
    private readonly settings: LdapSettings,
    private readonly log: Log,
  ) {
    this.directory = new Directory(settings, log);
    this.groups = new Groups(this.directory, settings, log);
    this.nameFilter = nameFilterOf(settings);
    const name = `perennial-nobody-${randomUUID()}`;
    this.nobody = { uid: name, dn: `cn=${name},${settings.userBase}`, memberOf: [] };
  }

  async find(typed: string): Promise<FoundUser | undefined> {
    if (typed.length > MAX_NAME_UNITS || typed.trim() === '' || /\p{Cc}/u.test(typed)) return undefined;
    const { userFilter } = this.settings;
    const [named, others] = await Promise.all([
      this.search(this.nameFilter, typed),
      this.nameFilter === userFilter ? [] : this.search(userFilter, typed),
    ]);
    const entry = await this.entryMeantBy(typed, named, others);
    const [username, sub] = [entry?.name, entry?.subject];
    if (!entry || !username || !sub) {
      await this.groups.authoritiesOf(this.nobody, this.nobody.uid);
      return undefined;
    }
    const { dn, isEnabled } = entry;
    const authorities = await this.groups.authoritiesOf(entry, username);
    const record = { username, enabled: isEnabled, authorities, attributes: { sub, ...entry.claims } };
    const passwordStamp = passwordStampOf(entry.passwordChangedAt);
    return {
      account: { ...accountOf(record, this.abilities, this.log), passwordStamp },
      isByAlias: named.length === 0,
      verifyElsewhere: async (password) =>
        mayBind(password) && this.directory.isPasswordOf(dn, password, { isEnabled }),
    };
  }

  async feignVerifying(password: string): Promise<void> {
    if (mayBind(password)) await this.directory.isPasswordOf(this.nobody.dn, randomUUID());
  }

  /** What the directory says never stops a start: the built-in users are the way in while it is at fault. */
  async check(): Promise<void> {
    checkSettings(this.settings, this.directory);
    for (const { severity, message, cure } of await this.problems())
      this.log[severity === 'blocker' ? 'alarm' : 'warn'](message, { cure });
  }

  problems(): Promise<SourceProblem[]> {
    return problemsOf(this.settings, this.directory);
  }

  close(): void {
    this.directory.close();
  }

  /** A name comes before whatever else the filter takes, or one could shut a colleague out by making it one's own `mail`. */
  private async entryMeantBy(
    typed: string,
    named: UserEntry[],
    others: UserEntry[],
  ): Promise<UserEntry | undefined> {
    const { nameAttribute } = this.settings;
    const [entry, second] = named.length > 0 ? named : others;
    if (!entry) return undefined;
    if (second) return this.refuse(entry, `has the same name or address as ${second.dn}`);
    const { name, subject } = entry;
    if (!name || name.length > MAX_NAME_UNITS) return this.refuse(entry, `shows no usable ${nameAttribute}`);
    if (!subject) {
      // Taken for a removed user, one mistake in the directory's access rules would sign everybody out.
      this.refuse(entry, 'shows no entryUUID or objectGUID');
      throw new SourceUnavailableError('An LDAP entry shows no entryUUID or objectGUID');
    }
    if (named.length > 0 && name.toLowerCase() === typed.toLowerCase()) return entry;
    // A refresh has only the name to go by.
    const holders = await this.search(this.nameFilter, name);
    const leadsBack = holders.length === 1 && holders[0]?.subject === subject;
    return leadsBack
      ? entry
      : this.refuse(entry, `is not the only one, or not found, by its ${nameAttribute}`);
  }

  private async search(filter: string, username: string): Promise<UserEntry[]> {
    const options = { ...wantedOf(this.settings), filter: filled(filter, { username }) };
    const entries = await this.directory.search(this.directory.userBase, options);
    return entries.map((entry) => new UserEntry(entry, this.settings));
  }

  private refuse({ dn }: UserEntry, problem: string): undefined {
    this.log.warnOnce(`ldap entry ${dn}`, `An LDAP entry ${problem}, so the user is refused`, { entry: dn });
    return undefined;
  }
}
