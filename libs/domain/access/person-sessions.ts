import { Injectable } from '@nestjs/common';
import { Sessions } from '@perennial/domain/sessions';
import type { BrowserId, StoredSession } from '@perennial/domain/sessions';
import { Namesakes } from '@perennial/domain/users';
import type { Account } from '@perennial/domain/users';
import { isGone, samePerson } from './accounts';
import { EndAccess } from './end-access';
import type { Cause } from './end-access';

/** The browsers in which one person is signed in, for their own page and for an admin's. */
@Injectable()
export class PersonSessions {
  constructor(
    private readonly sessions: Sessions,
    private readonly namesakes: Namesakes,
    private readonly endAccess: EndAccess,
  ) {}

  /** The newest first. Not those of a namesake, or from before a new password. */
  async of(account: Account): Promise<StoredSession[]> {
    const own: StoredSession[] = [];
    for (const session of await this.sessions.allOf(account.username)) {
      if (isGone(samePerson(session.account, account))) continue;
      if (!(await this.namesakes.isAnothers(account, account.username, session.account.context)))
        own.push(session);
    }
    return own;
  }

  /** False if they have no session with this id. */
  async end(account: Account, id: string, cause?: Cause): Promise<boolean> {
    const session = (await this.of(account)).find((each) => each.id === id);
    if (session) await this.endAccess.end({ reach: 'session', session }, cause);
    return session !== undefined;
  }

  /** Gives the number of sessions that it has ended. */
  async endAll(account: Account, spared?: BrowserId, cause?: Cause): Promise<number> {
    const ending = { reach: 'browsers', userName: account.username, account, spared } as const;
    return (await this.endAccess.end(ending, cause)).sessions;
  }
}
