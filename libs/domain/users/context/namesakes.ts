import { Injectable } from '@nestjs/common';
import { bareHash } from '../account';
import type { Account } from '../account';
import { differingIds } from '../ids';
import type { FoundUser } from '../source';
import { givenSubjectOf } from '../subject';
import { Users } from '../users';
import { agrees, contextIn, usedContextOf } from './login-context';
import type { LoginContext, UsedContext } from './login-context';

/**
 * Where a source goes by the client or a parameter, one name may be two people, and two clients may lead to one.
 * No context says which it is, so what the source finds in both is compared. In doubt, each question here gets a no.
 */
@Injectable()
export class Namesakes {
  constructor(private readonly users: Users) {}

  /** The same person's account in another context. A parameter that this lacks stays as it was at their login. */
  async accountIn(account: Account, asked: LoginContext): Promise<Account | undefined> {
    if (account.context === undefined) return account;
    const own = contextIn(account.context);
    const context = {
      clientId: asked.clientId,
      parameters: new Map([...own.parameters, ...asked.parameters]),
    };
    if (agrees(account.context, context)) return account;
    const [here, there] = await Promise.all([
      this.users.findWithPassword(account.username, own),
      this.users.findWithPassword(account.username, context),
    ]);
    const isUnchanged = here?.account.passwordStamp === account.passwordStamp;
    return isUnchanged && there?.account.subject === account.subject && areOne(here, there)
      ? there.account
      : undefined;
  }

  /** Whether what is stored under this name and context is shown to be somebody else's. */
  async isAnothers(account: Account, name: string, used: UsedContext | null | undefined): Promise<boolean> {
    if (account.context === undefined || !used || (used === account.context && name === account.username))
      return false;
    const lookUpOwn = (): Promise<FoundUser | undefined> =>
      this.users.findWithPassword(account.username, contextIn(account.context));
    const before = await lookUpOwn();
    const other = await this.users.findWithPassword(name, contextIn(used));
    if (!before || !other || !areTwo(before, other)) return false;
    // A password that has changed between two look-ups must not make two people of one.
    return (await lookUpOwn())?.passwordHash === before.passwordHash;
  }

  /** Whether, in this app, their name is shown to be somebody else's. */
  isAnothersApp(account: Account, clientId: string): Promise<boolean> {
    const own = contextIn(account.context);
    const there = own.clientId === undefined ? undefined : usedContextOf({ ...own, clientId });
    return this.isAnothers(account, account.username, there);
  }
}

function areTwo(one: FoundUser, other: FoundUser): boolean {
  const differ = (read: (user: FoundUser) => string | undefined): boolean =>
    Boolean(read(one)) && Boolean(read(other)) && read(one) !== read(other);
  return (
    one.account.source !== other.account.source ||
    differ(({ passwordHash }) => bareHash(passwordHash)) ||
    differ(({ account }) => givenSubjectOf(account.attributes))
  );
}

/** For two with the same subject. */
function areOne(one: FoundUser, other: FoundUser): boolean {
  const [own, theirs] = [one.account, other.account];
  if (own.source !== theirs.source || bareHash(one.passwordHash) !== bareHash(other.passwordHash))
    return false;
  if (givenSubjectOf(own.attributes) !== undefined) return true;
  // Two tables may have been given the same first password.
  return (
    Boolean(one.passwordHash) &&
    differingIds(own.attributes, theirs.attributes).length === 0 &&
    own.authorities.toSorted().join() === theirs.authorities.toSorted().join()
  );
}
