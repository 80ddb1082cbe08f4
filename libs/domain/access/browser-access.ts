import { Injectable } from '@nestjs/common';
import { PendingLogins, Sessions } from '@perennial/domain/sessions';
import type { PendingLogin, Proof, Session, StoredSession } from '@perennial/domain/sessions';
import { Namesakes } from '@perennial/domain/users';
import type { LoginContext } from '@perennial/domain/users';
import { Accounts, isGone, UserChangedError } from './accounts';
import { Confirmation } from './confirmation';
import type { Need } from './decision';
import { EndAccess } from './end-access';
import { AccessPolicy } from './policy';

/**
 * Asks the policy about what a browser's cookies stand for. What it refuses is ended there and then: an operator's
 * table gives no signal, and enabling the user again must not bring an old cookie back.
 */
@Injectable()
export class BrowserAccess {
  constructor(
    private readonly sessions: Sessions,
    private readonly pending: PendingLogins,
    private readonly accounts: Accounts,
    private readonly namesakes: Namesakes,
    private readonly policy: AccessPolicy,
    private readonly endAccess: EndAccess,
    private readonly confirmation: Confirmation,
  ) {}

  /** As `Sessions.start`, but throws `UserChangedError` if the user has been shut out since their proof. */
  async startSession(...login: Parameters<Sessions['start']>): Promise<string> {
    const cookie = await this.sessions.start(...login);
    try {
      await this.confirmation.ofSignIn(login[0].account);
      return cookie;
    } catch (error) {
      const session = error instanceof UserChangedError && (await this.sessions.find(cookie));
      if (session) await this.endAccess.end({ reach: 'session', session });
      throw error;
    }
  }

  /** The same for `PendingLogins.open`. Without its cookie, the row is of no use to anybody. */
  async startPendingLogin(proof: Proof): Promise<string> {
    const cookie = await this.pending.open(proof);
    await this.confirmation.ofSignIn(proof.account);
    return cookie;
  }

  async session(cookie: string): Promise<Session | undefined> {
    const stored = await this.sessions.find(cookie);
    return stored && this.resume(stored);
  }

  async resume(stored: StoredSession): Promise<Session | undefined> {
    const account = await this.accounts.current(stored.account);
    const decision = isGone(account)
      ? account
      : await this.policy.decide({ account, methods: stored.methods, moment: 'session' });
    if (decision.outcome === 'allow') return { ...stored, account: decision.account };
    await this.endAccess.end({ reach: 'session', session: stored });
    return undefined;
  }

  /** The session as one app sees it. Undefined if its user's name is not theirs there; the session then stays for the others. */
  async sessionIn(session: Session, context: LoginContext): Promise<Session | undefined> {
    const account = await this.namesakes.accountIn(session.account, context);
    if (account === session.account) return session;
    const decision =
      account && (await this.policy.decide({ account, methods: session.methods, moment: 'session' }));
    return decision?.outcome === 'allow' ? { ...session, account: decision.account } : undefined;
  }

  /** A login that has a stage to go, and what it needs next. */
  async pendingLogin(cookie: string): Promise<(PendingLogin & { readonly need: Need }) | undefined> {
    const stored = await this.pending.find(cookie);
    if (!stored) return undefined;
    const account = await this.accounts.current(stored.account);
    if (!isGone(account)) {
      const decision = await this.policy.decide({ account, methods: stored.methods, moment: 'login' });
      if (decision.outcome === 'needs') return { ...stored, account, need: decision.need };
    }
    await this.pending.close(cookie);
    return undefined;
  }
}
