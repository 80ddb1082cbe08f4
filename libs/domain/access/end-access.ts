import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { commitUnderLocks } from '@perennial/domain/issued';
import type { Owner } from '@perennial/domain/issued';
import { PendingLogins, SessionClients, Sessions } from '@perennial/domain/sessions';
import type { BrowserId, SessionId } from '@perennial/domain/sessions';
import { NOTHING_REVOKED, PendingRevocations, TokenRevoker } from '@perennial/domain/tokens';
import type { Revocation, Revoked } from '@perennial/domain/tokens';
import { contextIn, Namesakes, NO_CONTEXT, Users } from '@perennial/domain/users';
import type { Account, LoginContext, UsedContext } from '@perennial/domain/users';
import { Database, inTurns } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import { NamesakeTokens } from './namesake-tokens';
import { personTagOf, SOURCE_PATIENCE_MS } from './person-sieve';

/**
 * | Reach        | Sessions       | Codes and tokens | OpenID apps that are told         |
 * | ------------ | -------------- | ---------------- | --------------------------------- |
 * | `session`    | That one       | Stay             | Its own                           |
 * | `browsers`   | All but spared | Stay             | Theirs, also of lapsed sessions   |
 * | `app`        | Stay           | That client's    | That one, for all but spared      |
 * | `everything` | All            | All              | All                               |
 */
export type Ending =
  | { readonly reach: 'session'; readonly session: SessionId }
  | {
      readonly reach: 'browsers';
      readonly userName: string;
      readonly spared?: BrowserId;
      /** With it, the browsers of their namesakes stay. */
      readonly account?: Account;
    }
  | {
      readonly reach: 'app';
      readonly userName: string;
      readonly clientId: string;
      readonly spared?: BrowserId;
      /** With this tag, what their namesakes hold in the app stays. */
      readonly person?: string;
    }
  | {
      readonly reach: 'everything';
      readonly userName: string;
      /** Set for a built-in user, since a like name in another source is somebody else's. */
      readonly hasOneSpelling?: boolean;
    };

/** For a built-in user, whose name has one spelling and no namesakes. */
export type ExactEnding =
  | { readonly reach: 'everything'; readonly userName: string }
  | { readonly reach: 'app'; readonly userName: string; readonly clientId: string };

/** The change that calls for the ending. Both are committed together; if it throws, nothing changes and nothing ends. */
export type Cause = (transaction: Transaction) => Promise<unknown>;

export interface Ended extends Revoked {
  sessions: number;
}

/** The one operation that ends a person's access. */
@Injectable()
export class EndAccess {
  constructor(
    private readonly database: Database,
    private readonly sessions: Sessions,
    private readonly pending: PendingLogins,
    private readonly apps: SessionClients,
    private readonly revoker: TokenRevoker,
    private readonly revocations: PendingRevocations,
    private readonly users: Users,
    private readonly namesakes: Namesakes,
    private readonly namesakeTokens: NamesakeTokens,
    private readonly log: Log,
  ) {}

  async end(asked: Ending, cause?: Cause): Promise<Ended> {
    // A directory's name has one holder at a time, and a revocation by name is finished even after a crash.
    const isByName = asked.reach === 'app' && this.users.anySource('hasLastingSubjects');
    const ending = isByName ? { ...asked, person: undefined } : asked;
    const others = await this.underOtherSpellings(ending);
    const ofNamesakes = await Promise.all([ending, ...others].map((each) => this.namesakeContexts(each)));
    let sessions = 0;
    const revoked = await this.commit(ending, others, async (transaction) => {
      await cause?.(transaction);
      sessions = 0;
      for (const [index, each] of [ending, ...others].entries())
        sessions += await this.signOut(transaction, each, ofNamesakes[index] ?? []);
    });
    return { ...revoked, sessions };
  }

  /** The same within the caller's transaction, which commits under the users' locks. `TokenRevoker.finishEach` does the rest. */
  async record(transaction: Transaction, endings: readonly ExactEnding[]): Promise<Revocation[]> {
    await this.signOutAll(transaction, endings);
    return this.revocations.addAll(transaction, endings.map(ownerFor));
  }

  /** A caller who takes the locks only after `record` calls this then, for those who have signed in between. */
  async signOutAll(transaction: Transaction, endings: readonly ExactEnding[]): Promise<void> {
    const names = endings.map(({ userName }) => userName);
    // Of the thousands that an import may end, most are signed in nowhere.
    const signedIn = new Set(
      names.length > 1 ? await this.sessions.namesWithAnything(transaction, names) : names,
    );
    for await (const some of inTurns(
      endings.filter(({ userName }) => signedIn.has(userName)),
      16,
    ))
      for (const ending of some) await this.signOut(transaction, ending, []);
  }

  private async namesakeContexts(ending: Ending): Promise<UsedContext[]> {
    if (ending.reach === 'app' && ending.person !== undefined) {
      const logins = await this.sessions.loginsOf(ending.userName);
      const own = logins
        .filter(({ subject }) => personTagOf(subject) === ending.person)
        .map(({ context }) => context);
      return logins.map(({ context }) => context).filter((context) => !own.includes(context));
    }
    if (ending.reach !== 'browsers' || ending.account?.context === undefined) return [];
    const found: UsedContext[] = [];
    for (const { context } of await this.sessions.loginsOf(ending.userName))
      if (await this.namesakes.isAnothers(ending.account, ending.userName, context)) found.push(context);
    return found;
  }

  /** The patience is for two rounds of look-ups. */
  private async underOtherSpellings(ending: Ending): Promise<Ending[]> {
    if (ending.reach === 'session' || (ending.reach === 'everything' && ending.hasOneSpelling)) return [];
    const names = await Promise.race([
      this.users.otherSpellingsOf(ending.userName, contextOf(ending)).catch(() => undefined),
      sleep(SOURCE_PATIENCE_MS, undefined, { ref: false }),
    ]);
    if (names) return names.map((userName) => ({ ...ending, userName }));
    this.log.warn('The user source did not answer, so access ends under this very name only', {
      user_name: ending.userName,
    });
    return [];
  }

  /** In one transaction, so that a crash leaves no spelling out. */
  private async commit(ending: Ending, others: readonly Ending[], change: Cause): Promise<Revoked> {
    const owners = [ownerFor(ending), ...others.map(ownerFor)] as const;
    if (ending.reach === 'everything' || (ending.reach === 'app' && ending.person === undefined))
      return this.revoker.revokeAll(owners, change);
    await commitUnderLocks(this.database, owners, change);
    if (ending.reach !== 'app' || ending.person === undefined) return NOTHING_REVOKED;
    const { clientId, person } = ending;
    const names = owners.flatMap(({ userName }) => userName ?? []);
    return this.namesakeTokens.end(names.map((userName) => ({ userName, clientId, person })));
  }

  /** Gives the number of sessions that it has ended. */
  private async signOut(transaction: Transaction, ending: Ending, contexts: UsedContext[]): Promise<number> {
    if (ending.reach === 'session') {
      const count = await this.sessions.remove(transaction, ending.session.id);
      await this.apps.signOut(transaction, { sid: ending.session.sid });
      return count;
    }
    const { userName } = ending;
    const browser = ending.reach === 'everything' ? undefined : ending.spared;
    const spared = { id: browser?.id, sid: browser?.sid, contexts };
    if (ending.reach === 'app') {
      await this.apps.signOut(transaction, { userName, clientId: ending.clientId, spared });
      return 0;
    }
    const count = await this.sessions.removeAllOf(transaction, userName, spared);
    await this.pending.endAllOf(transaction, userName, spared);
    await this.apps.signOut(transaction, { userName, spared });
    return count;
  }
}

/** A single session has none, and so takes no lock. */
function ownerFor(ending: Ending): Owner {
  if (ending.reach === 'session') return {};
  return { userName: ending.userName, ...(ending.reach === 'app' && { clientId: ending.clientId }) };
}

function contextOf(ending: Ending): LoginContext {
  if (ending.reach === 'app') return { ...NO_CONTEXT, clientId: ending.clientId };
  return ending.reach === 'browsers' ? contextIn(ending.account?.context) : NO_CONTEXT;
}
