import { Injectable } from '@nestjs/common';
import { EndAccess, PersonSessions } from '@perennial/domain/access';
import { PersonApps } from '@perennial/domain/approvals';
import { AuditLog, changesBetween } from '@perennial/domain/events';
import type { Actor, AuditAction } from '@perennial/domain/events';
import type { StoredSession } from '@perennial/domain/sessions';
import { contextIn, SecondFactors, UserLocks, UserMail, Users } from '@perennial/domain/users';
import type { Account } from '@perennial/domain/users';
import { Database } from '@perennial/platform/database';
import type { Page, PageRequest, Transaction } from '@perennial/platform/database';
import { pageIn } from '../http/paging';
import { Problem } from '../http/problem';
import { LastAdmin } from './last-admin';
import { lockView, sessionView } from './user-access.dto';
import type { EndedSessions, LockView, SessionView, UserAppView } from './user-access.dto';
import { UserLimits } from './user-limits';

/** Text that sorts the newest first. */
const positionOf = ({ signedInAt, id }: StoredSession): string =>
  `${Number.MAX_SAFE_INTEGER - signedInAt} ${id}`;

/** What an admin can see and end of a user's access. It is all kept here, so the user may be of any source. */
@Injectable()
export class UserAccess {
  constructor(
    private readonly database: Database,
    private readonly users: Users,
    private readonly sessions: PersonSessions,
    private readonly apps: PersonApps,
    private readonly locks: UserLocks,
    private readonly factors: SecondFactors,
    private readonly mail: UserMail,
    private readonly endAccess: EndAccess,
    private readonly audit: AuditLog,
    private readonly limits: UserLimits,
    private readonly lastAdmin: LastAdmin,
  ) {}

  async sessionsOf(user: Account, request: PageRequest): Promise<Page<SessionView>> {
    const { items, next } = pageIn(await this.sessions.of(user), request, positionOf);
    return { items: await Promise.all(items.map(sessionView)), next };
  }

  async endSession(actor: Actor, user: Account, id: string): Promise<void> {
    await this.limits.assertMayTouch(actor, user.username, user.context);
    const session = (await this.sessions.of(user)).find((each) => each.id === id);
    if (!session) throw Problem.notFound('session');
    const { browser, address } = await sessionView(session);
    await this.endAccess.end({ reach: 'session', session }, (transaction) =>
      this.record(transaction, actor, 'user.end_session', user, { browser, address }),
    );
  }

  async endSessions(actor: Actor, user: Account): Promise<EndedSessions> {
    await this.limits.assertMayTouch(actor, user.username, user.context);
    const ended = { sessions: (await this.sessions.of(user)).length };
    await this.sessions.endAll(user, undefined, (transaction) =>
      this.record(transaction, actor, 'user.end_sessions', user, ended),
    );
    return ended;
  }

  /** While their source is away. Only a full admin can, since nothing shows whether they are an admin. */
  async endSessionsByName(actor: Actor, username: string): Promise<EndedSessions> {
    await this.limits.assertMayTouch(actor, username);
    const { sessions } = await this.endAccess.end({ reach: 'browsers', userName: username }, (transaction) =>
      this.record(transaction, actor, 'user.end_sessions', { username }, {}),
    );
    return { sessions };
  }

  async appsOf(user: Account, request: PageRequest): Promise<Page<UserAppView>> {
    const apps = [...(await this.apps.of(user))].map(([client_id, scope]) => ({
      client_id,
      scope: [...scope],
    }));
    return pageIn(apps, request, ({ client_id }) => client_id);
  }

  async withdrawApp(actor: Actor, user: Account, clientId: string): Promise<void> {
    await this.limits.assertMayTouch(actor, user.username, user.context);
    const scope = (await this.apps.of(user)).get(clientId);
    if (!scope) throw Problem.notFound('app');
    await this.apps.withdraw(user, clientId, (transaction) =>
      this.record(transaction, actor, 'user.withdraw_app', user, { client_id: clientId, scope: [...scope] }),
    );
  }

  async lockOf(user: Account): Promise<LockView> {
    return lockView(await this.locks.of(user));
  }

  /** It also forgets failures that have led to no lock yet. */
  async releaseLock(actor: Actor, user: Account): Promise<void> {
    await this.limits.assertMayRelease(actor, user);
    const locks = (await this.locks.of(user)).map(({ cause }) => cause);
    const release = await this.locks.releaseOf(user);
    await this.database.transaction(async (transaction) => {
      if (await release(transaction))
        await this.record(transaction, actor, 'user.release_lock', user, { locks });
    });
  }

  /** For a user of any source, even one who is gone from it. Their browsers are signed out, as one may be on the lost phone. */
  async resetSecondFactor(actor: Actor, userName: string, context?: string): Promise<void> {
    const contexts = context === undefined ? await this.factors.contextsOf(userName) : [context];
    if (contexts.length > 1)
      throw new Problem(
        409,
        `Several users of this name have one. Give one of these as login_context: ${contexts.join(', ')}`,
      );
    await this.limits.assertMayTouch(actor, userName, contexts[0]);
    const account = await this.users.find(userName, contextIn(contexts[0]));
    const remove = await this.factors.removalOf(account ?? { username: userName, context: contexts[0] });
    await this.endAccess.end({ reach: 'browsers', userName, account }, async (transaction) => {
      if (!(await remove(transaction))) throw Problem.notFound('second factor');
      if (account?.lacksPassword && !account.upstream)
        await this.lastAdmin.assertRemainsAfterReset(transaction, actor, userName);
      if (account) await this.mail.tell(transaction, 'second-factor-removed', [account]);
      await this.audit.record(transaction, actor, 'user.reset_second_factor', userName, {
        second_factor: { from: true, to: false },
        ...changesBetween({ login_context: contexts[0] }, undefined),
      });
    });
  }

  private record(
    transaction: Transaction,
    actor: Actor,
    action: AuditAction,
    { username, context }: Pick<Account, 'username' | 'context'>,
    ended: object,
  ): Promise<number> {
    const changes = changesBetween({ ...ended, login_context: context }, undefined);
    return this.audit.record(transaction, actor, action, username, changes);
  }
}
