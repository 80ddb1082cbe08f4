import { Injectable } from '@nestjs/common';
import { Settings } from '@perennial/platform/config';
import type { Transaction } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import type { EventFields } from '@perennial/platform/observability';
import { SecretHasher } from '@perennial/platform/secrets';
import { KeyedLimiter, Throttle, throttledAs } from '@perennial/platform/throttle';
import type { Counter } from '@perennial/platform/throttle';
import type { Account } from './account';
import type { LoginContext } from './context/login-context';
import type { FoundUser } from './source';
import { countedName, countedTypedName } from './spelling';
import { formsOf, storedForm } from './typed-password';
import { Users } from './users';

/** Where a password comes from, in the words of the events. */
export type LoginOrigin = Pick<EventFields, 'user_agent' | 'request_id' | 'client_id' | 'grant_type'> & {
  readonly address: string;
};

/** Says whose password has been typed. Whether they may come in is for the access policy to say. */
@Injectable()
export class PasswordCheck {
  /** So that one address, trying name after name, cannot fill the hashing queue. */
  private readonly perAddress: KeyedLimiter;

  constructor(
    private readonly users: Users,
    private readonly hasher: SecretHasher,
    private readonly throttle: Throttle,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {
    this.perAddress = new KeyedLimiter(hasher.queue.mostAtOnce + 1);
  }

  /** Throws `ThrottledError` after too many failures. */
  async authenticate(
    name: string,
    password: string,
    origin: LoginOrigin,
    context: LoginContext,
  ): Promise<Account | undefined> {
    const { address } = origin;
    const found = await this.users.meantBy(name, context);
    const username = found?.account.username;
    // A miss elsewhere goes on to cost a hash, as every other miss does.
    const verify = async (): Promise<boolean> =>
      (await this.verifyElsewhere(found, password)) ||
      this.perAddress.run(address, () => this.verify(found, password));
    const counted = await this.countedAs(username ?? name);
    // Namesakes and like names share a count, so the password of one must not clear the guesses at another's.
    const options = {
      forgives: (): boolean => found?.account.context === undefined,
      target: username ?? name,
    };
    const matches = await this.throttle
      .guard(counted, address, verify, (right) => !right, options)
      .catch(throttledAs(username));
    if (found && matches) return found.account;
    // A name that matches nobody may be a password typed into the wrong field.
    this.log.security('login_failed', {
      user_name: username,
      ...origin,
      reason: found ? 'The password is wrong' : 'There is no such user',
    });
    if (found?.doubt) throw found.doubt;
    return undefined;
  }

  /** For a new password of a built-in user. */
  hash(password: string): Promise<string> {
    return this.hasher.hash(storedForm(password));
  }

  /** Call it in the transaction that stores a new password. Guesses at the old one then keep nobody out. */
  forgiveFailures(transaction: Transaction, ...usernames: string[]): Promise<void> {
    return this.throttle.restart(transaction, ...usernames);
  }

  /** Where a user's wrong passwords are counted: here, and by a custom grant that stands in for the password grant. */
  async countersOf(username: string): Promise<Counter[]> {
    const subjects = [await this.countedAs(username), ['password', countedName(username)]];
    return subjects.map((subject) => ({ subject, broad: true }));
  }

  /** The same work for a name that matches nobody. A new password helps only its own user, and none of a like name. */
  private async countedAs(name: string): Promise<string[]> {
    const round = await this.throttle.roundOf(name);
    return round === undefined ? ['user', countedTypedName(name)] : ['user', name, String(round)];
  }

  private async verifyElsewhere(found: FoundUser | undefined, password: string): Promise<boolean> {
    if (!found) await this.users.feignVerifying(password);
    return found?.verifyElsewhere?.(password) ?? false;
  }

  private async verify(found: FoundUser | undefined, password: string): Promise<boolean> {
    // A source that checks for itself is asked once, as it may lock a user out by the count.
    // To an LDAP server, an empty password is an anonymous login, which succeeds.
    if (found?.verifyPassword && password !== '') return found.verifyPassword(password);
    for (const form of formsOf(password))
      if (await this.hasher.verify(form, found?.passwordHash, this.settings.userPasswordFormat)) return true;
    return false;
  }
}
