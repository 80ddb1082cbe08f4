import { Injectable } from '@nestjs/common';
import { lockOwner, lockSubjectOf } from '@perennial/domain/issued';
import { PendingLogins, SessionClients, Sessions } from '@perennial/domain/sessions';
import type { BrowserId, SessionId } from '@perennial/domain/sessions';
import { TokenRevoker } from '@perennial/domain/tokens';
import type { Revoked } from '@perennial/domain/tokens';
import { Users } from '@perennial/domain/users';
import { Database } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';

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
  | { readonly reach: 'browsers'; readonly userName: string; readonly spared?: BrowserId }
  | {
      readonly reach: 'app';
      readonly userName: string;
      readonly clientId: string;
      readonly spared?: BrowserId;
    }
  | { readonly reach: 'everything'; readonly userName: string };

/** The change that calls for the ending. Both are committed together; if it throws, nothing changes and nothing ends. */
export type Cause = (transaction: Transaction) => Promise<unknown>;

export interface Ended extends Revoked {
  sessions: number;
}

const NO_TOKENS: Revoked = { codes: 0, refresh_tokens: 0, access_tokens: 0 };

/** The one operation that ends a person's access. */
@Injectable()
export class EndAccess {
  constructor(
    private readonly database: Database,
    private readonly sessions: Sessions,
    private readonly pending: PendingLogins,
    private readonly apps: SessionClients,
    private readonly revoker: TokenRevoker,
    private readonly users: Users,
    private readonly log: Log,
  ) {}

  async end(ending: Ending, cause?: Cause): Promise<Ended> {
    if (ending.reach === 'session') return this.endAtOnce(ending, [], cause);
    if (ending.reach === 'browsers') {
      const others = await this.otherSpellingsOf(ending.userName);
      return this.endAtOnce(
        ending,
        others.map((userName) => ({ ...ending, userName })),
        cause,
      );
    }
    // Tokens end name by name, and those of this name do not wait for the user source.
    const ended = await this.endAtOnce(ending, [], cause);
    for (const userName of await this.otherSpellingsOf(ending.userName)) {
      const more = await this.endAtOnce({ ...ending, userName }, []);
      for (const kind of Object.keys(ended) as (keyof Ended)[]) ended[kind] += more[kind];
    }
    return ended;
  }

  /** Access must be able to end while the user source is away. */
  private otherSpellingsOf(userName: string): Promise<string[]> {
    return this.users.otherSpellingsOf(userName).catch(() => {
      this.log.warn('The user source did not answer, so access has ended under this very name only', {
        user_name: userName,
      });
      return [];
    });
  }

  private async endAtOnce(ending: Ending, alongside: readonly Ending[], cause?: Cause): Promise<Ended> {
    let sessions = 0;
    const revoked = await this.commit(ending, async (transaction) => {
      await cause?.(transaction);
      sessions = await this.signOut(transaction, ending);
      for (const other of alongside) sessions += await this.signOut(transaction, other);
    });
    return { ...revoked, sessions };
  }

  /** Under the user's lock, unless it is about a single session. */
  private async commit(ending: Ending, change: Cause): Promise<Revoked> {
    if (ending.reach === 'everything') return this.revoker.revokeAll({ userName: ending.userName }, change);
    if (ending.reach === 'app')
      return this.revoker.revokeAll({ userName: ending.userName, clientId: ending.clientId }, change);
    const owner = ending.reach === 'browsers' ? { userName: ending.userName } : {};
    await this.database.transaction(
      async (transaction) => {
        await lockOwner(transaction, owner);
        await change(transaction);
      },
      { subject: lockSubjectOf(owner) },
    );
    return NO_TOKENS;
  }

  /** Gives the number of sessions that it has ended. */
  private async signOut(transaction: Transaction, ending: Ending): Promise<number> {
    if (ending.reach === 'session') {
      const count = await this.sessions.remove(transaction, ending.session.id);
      await this.apps.signOut(transaction, { sid: ending.session.sid });
      return count;
    }
    const { userName } = ending;
    const spared = ending.reach === 'everything' ? undefined : ending.spared;
    if (ending.reach === 'app') {
      await this.apps.signOut(transaction, { userName, clientId: ending.clientId, exceptSid: spared?.sid });
      return 0;
    }
    const count = await this.sessions.removeAllOf(transaction, userName, spared?.id);
    await this.pending.endAllOf(transaction, userName, spared?.id);
    await this.apps.signOut(transaction, { userName, exceptSid: spared?.sid });
    return count;
  }
}
