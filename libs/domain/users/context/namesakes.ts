import { Injectable } from '@nestjs/common';
import { bareHash } from '../account';
import type { Account } from '../account';
import { differingIds } from '../ids';
import type { FoundUser } from '../source';
import { givenSubjectOf } from '../subject';
import { Users } from '../users';
import { agrees, contextIn } from './login-context';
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

  /** The account with the context that it would have in this app. Undefined if their name is shown to be somebody else's there. */
  async seenByApp(account: Account, clientId: string): Promise<Account | undefined> {
    const own = contextIn(account.context);
    if (own.clientId === undefined) return account;
    const { used } = await this.users.search(account.username, { ...own, clientId });
    return (await this.isAnothers(account, account.username, used))
      ? undefined
      : { ...account, context: used };
  }

  /** For what remembers a subject. Where its user has left their table, only a `sub` can show that they were another. */
  async isOfOneWhoLeft(account: Account, name: string, used: UsedContext | null): Promise<boolean> {
    if (account.context === undefined || !used || used === account.context) return false;
    return (
      givenSubjectOf(account.attributes) !== undefined && !(await this.users.find(name, contextIn(used)))
    );
  }
}

function areTwo(one: FoundUser, other: FoundUser): boolean {
  const [own, theirs] = [one.account, other.account];
  const [subjects, hashes] = [
    [own, theirs].map(({ attributes }) => givenSubjectOf(attributes)),
    [one, other].map(({ passwordHash }) => bareHash(passwordHash)),
  ];
  const haveSubjects = subjects.every(Boolean);
  if (own.source !== theirs.source || (haveSubjects && subjects[0] !== subjects[1])) return true;
  if (!hashes.every(Boolean))
    return !haveSubjects && differingIds(own.username, own.attributes, theirs.attributes).length > 0;
  // A `sub` may be an id that two tables both have. If all else is alike too, it is one person with a password for each app.
  const isAlike = haveSubjects && own.username === theirs.username && haveSameAuthorities(own, theirs);
  return hashes[0] !== hashes[1] && !isAlike;
}

function haveSameAuthorities(one: Account, other: Account): boolean {
  return one.authorities.toSorted().join() === other.authorities.toSorted().join();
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
    differingIds(own.username, own.attributes, theirs.attributes).length === 0 &&
    haveSameAuthorities(own, theirs)
  );
}
