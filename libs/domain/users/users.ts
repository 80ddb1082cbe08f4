import { Inject, Injectable, Optional } from '@nestjs/common';
import type { FieldChanges } from '@perennial/formats/spring';
import { SettingError, Settings } from '@perennial/platform/config';
import type { WallClock } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import { SecretHasher, sha256 } from '@perennial/platform/secrets';
import { KeyedLimiter, Throttle } from '@perennial/platform/throttle';
import { attributeAt, holdsHash, labelProblem, nest, plainAttributes } from './attributes';
import type { Attributes } from './attributes';
import { QueryUserSource } from './query/query-user-source';
import { subjectOfBuiltIn, subjectOfExternal } from './subject';
import { UserDatabase } from './query/user-database';
import { CUSTOM_USER_SOURCE } from './user-source';
import type { User, UserRecord, UserSource } from './user-source';
import { UserStore } from './built-in/user-store';
import type { StoredUser } from './built-in/user-store';

const MAX_FOLDED_LENGTH = 1024;

/** A user, without the password hash. */
export interface Account extends User {
  readonly enabled: boolean;
  readonly attributes: Attributes;
  /** OpenID Connect's `sub`. */
  readonly subject: string;
  /** Changes with the password, and reveals nothing of it. */
  readonly passwordStamp: string;
  /** An admin has demanded it of a built-in user. */
  readonly mustChangePassword: boolean;
}

export type LoginResult =
  { readonly account: Account } | { readonly failure: 'bad_credentials' | 'disabled' };

/** The user was disabled, deleted or given a new password while a login was under way. */
export class UserChangedError extends Error {
  override readonly name: string = 'UserChangedError';
}

/** Finds and authenticates users, wherever they are kept. */
@Injectable()
export class Users {
  private readonly source: UserSource;
  /** So that one address, trying name after name, cannot fill the hashing queue. */
  private readonly perAddress: KeyedLimiter;

  constructor(
    private readonly store: UserStore,
    private readonly hasher: SecretHasher,
    private readonly throttle: Throttle,
    private readonly settings: Settings,
    private readonly log: Log,
    private readonly database: UserDatabase,
    @Optional() @Inject(CUSTOM_USER_SOURCE) custom?: UserSource,
  ) {
    this.perAddress = new KeyedLimiter(hasher.queue.mostAtOnce + 1);
    const { userQueries } = settings;
    this.source =
      custom ?? (userQueries ? new QueryUserSource(() => database.open(), log, userQueries) : store);
  }

  get areBuiltIn(): boolean {
    return this.source === this.store;
  }

  /** False with a user query but no authorities query. Stored tokens then keep the authorities they have. */
  get haveAuthorities(): boolean {
    return !(this.source instanceof QueryUserSource) || this.settings.userQueries?.authorities !== undefined;
  }

  async checkSource(): Promise<void> {
    if (this.source instanceof QueryUserSource) await this.source.check();
    const { tokenAttributes } = this.settings;
    const unknown = tokenAttributes.find(
      (name) =>
        this.columns &&
        !this.columns.some(({ label }) => `${label}.`.startsWith(`${name}.`) || name.startsWith(`${label}.`)),
    );
    const problem = unknown
      ? `has ${unknown}, which is no column of PERENNIAL_USER_ATTRIBUTES_QUERY`
      : labelProblem(tokenAttributes);
    if (problem) throw new SettingError('PERENNIAL_TOKEN_ATTRIBUTES', problem);
  }

  /** The attributes that every user has, with nulls for values. Only a query says so, once it has been checked. */
  get attributeOutline(): Attributes {
    return nest((this.columns ?? []).map(({ label }) => [label, null]));
  }

  /** By which dates in attributes are read. */
  async clock(): Promise<WallClock> {
    return (await this.database.open()).clock;
  }

  /** The attributes that go into tokens. One that the user lacks is undefined, so that a refresh removes it. */
  tokenFields(attributes: Attributes): FieldChanges {
    const { tokenAttributes } = this.settings;
    const entries = tokenAttributes.flatMap((name) => {
      const value = attributeAt(attributes, name);
      // Services cast it to the Long that JDBC gave, however small it is.
      const isLong =
        Number.isInteger(value) &&
        this.columns?.some(({ label, type }) => label === name && type === 'bigint');
      return value === undefined ? [] : [[name, isLong ? BigInt(value as number) : value] as const];
    });
    return {
      ...Object.fromEntries(tokenAttributes.map((name) => [name.replace(/\..*/, ''), undefined])),
      ...nest(entries),
    };
  }

  /** Finds a user by what somebody typed, as loosely as the source matches it. */
  async lookUp(name: string): Promise<Account | undefined> {
    const record = await this.source.findUser(name);
    return record ? this.toAccount(record) : undefined;
  }

  /** Finds the user of a stored token or session. A name that only resembles it is somebody else's. */
  async find(storedName: string): Promise<Account | undefined> {
    const account = await this.lookUp(storedName);
    return account?.username === storedName ? account : undefined;
  }

  /** The user of a session, unless they are disabled, have a new password, or their name has passed to somebody else. */
  async findAsBefore(
    name: string,
    passwordStamp: string,
    subject: string | null,
  ): Promise<Account | undefined> {
    const account = await this.find(name);
    const isSame =
      account?.passwordStamp === passwordStamp && (subject ?? account.subject) === account.subject;
    return isSame && account.enabled ? account : undefined;
  }

  /** Throws `ThrottledError` after too many failures. "Disabled" is said only to one who knows the password. */
  async authenticate(name: string, password: string, address: string): Promise<LoginResult> {
    const record = await this.source.findUser(name);
    const account = ['user', foldName(record?.username ?? name)];
    const verify = (): Promise<boolean> => this.perAddress.run(address, () => this.verify(record, password));
    const matches = await this.throttle.guard(account, address, verify, (right) => !right);
    if (record && matches && record.enabled) return { account: this.toAccount(record) };
    // A name that matches nobody may be a password typed into the wrong field.
    this.log.security('login_failed', { user_name: record?.username, address });
    return { failure: matches ? 'disabled' : 'bad_credentials' };
  }

  /** Call once the token is stored, so that none slips past the revocation that such a change brings. */
  async assertUnchanged(account: Account): Promise<void> {
    if (!this.areBuiltIn) return;
    const current = await this.store.findUser(account.username);
    if (!current?.enabled || this.toAccount(current).passwordStamp !== account.passwordStamp)
      throw new UserChangedError();
  }

  private get columns(): QueryUserSource['attributeColumns'] | undefined {
    return this.source instanceof QueryUserSource ? this.source.attributeColumns : undefined;
  }

  toAccount(record: UserRecord): Account {
    const { username, authorities, enabled, passwordHash, attributes } = record;
    // A query may have put an {id} in front of what its column holds.
    const hash = passwordHash?.replace(/^(\{[^}]*\})+/, '');
    const safe = Object.entries((plainAttributes(attributes) ?? {}) as Attributes).filter(([name, value]) => {
      if (!hash || !holdsHash(value, hash)) return true;
      this.log.warnOnce(`attribute ${name}`, 'An attribute holds the password hash, and is left out', {
        attribute: name,
      });
      return false;
    });
    // A few characters notice a change, and are too few to test guesses at a weakly stored password against.
    const passwordStamp = sha256(passwordHash ?? '').slice(0, 4);
    const known = Object.fromEntries(safe);
    const subject = this.areBuiltIn
      ? subjectOfBuiltIn(username, (record as StoredUser).createdAt)
      : subjectOfExternal(username, known);
    const mustChangePassword = this.areBuiltIn && (record as StoredUser).mustChangePassword;
    return { username, authorities, enabled, attributes: known, subject, passwordStamp, mustChangePassword };
  }

  private verify(record: UserRecord | undefined, password: string): Promise<boolean> {
    // To an LDAP server, an empty password is an anonymous login, which succeeds.
    if (record && password !== '' && this.source.verifyPassword)
      return this.source.verifyPassword(record, password);
    return this.hasher.verify(password, record?.passwordHash, this.settings.userPasswordFormat);
  }
}

/** Spellings that a database would hold equal share one count of failures. */
function foldName(name: string): string {
  const folded = name.normalize('NFKD').replace(/\p{M}/gu, '').toLowerCase().trim();
  // One character can become eighteen, and a login holds the result while it waits.
  return folded.length > MAX_FOLDED_LENGTH ? sha256(folded) : folded;
}
