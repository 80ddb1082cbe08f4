import { Injectable } from '@nestjs/common';
import { MoreThan } from 'typeorm';
import type { EntityManager } from 'typeorm';
import type { SignInNote } from '@perennial/formats/spring';
import { Settings } from '@perennial/platform/config';
import { Database, lookUpBy, whereIn } from '@perennial/platform/database';
import { randomSecret, sha256 } from '@perennial/platform/secrets';
import { SecondFactors, UserChangedError, Users } from '@perennial/domain/users';
import type { Account } from '@perennial/domain/users';
import { PendingLogins } from './pending-logins';
import { ConsentRequestEntity, PendingLoginEntity, SESSION_TABLE, SessionEntity } from './session.entity';
import type { LastSession, Origin, Proof, Session } from './session.entity';
import { SessionClients } from './session-clients';

const sidOf = ({ id, sid }: SessionEntity): string => sid ?? sha256(`sid ${id}`);

/** What a code or a token keeps of the login that it came of. */
export function signInNoteOf({ sid, signedInAt, account, hasSecondFactor }: Session): SignInNote {
  // RFC 8176 2.
  const methods = hasSecondFactor ? ['pwd', 'otp', 'mfa'] : ['pwd'];
  return { sid, at: signedInAt, subject: account.subject, methods };
}

/** Browser logins. They live in the database, so any instance can serve any request. */
@Injectable()
export class Sessions {
  private readonly byId = lookUpBy<SessionEntity>(
    ({ id }) => id,
    (ids) => this.database.execute(...whereIn(`SELECT * FROM ${SESSION_TABLE}`, 'id', ids)),
  );

  constructor(
    private readonly database: Database,
    private readonly users: Users,
    private readonly settings: Settings,
    private readonly clients: SessionClients,
    private readonly pending: PendingLogins,
    private readonly factors: SecondFactors,
  ) {}

  /** Gives the value for the cookie: always a new one, so that an id planted before the login is worthless. */
  async start(
    { account, hasSecondFactor, signedInAt = Date.now() }: Proof & { readonly signedInAt?: number },
    { userAgent, address }: Origin,
    previous?: LastSession,
  ): Promise<string> {
    const cookie = randomSecret(32);
    const row = {
      id: sha256(cookie),
      user_name: account.username,
      password_stamp: account.passwordStamp,
      subject: account.subject,
      sid: randomSecret(),
      has_second_factor: hasSecondFactor,
      user_agent: userAgent?.slice(0, 256) ?? null,
      address: address?.slice(0, 64) ?? null,
      signed_in_at: signedInAt,
      expires_at: signedInAt + this.settings.sessionSeconds * 1000,
    };
    await this.database.transaction(async (transaction) => {
      const goesOn = previous && (await this.giveWay(transaction, previous, row));
      await transaction.insert(SessionEntity, goesOn ? { ...row, sid: previous.sid } : row);
    });
    return cookie;
  }

  /** The user is read anew each time, so one who is disabled or has a new password elsewhere is signed out too. */
  async resume(cookie: string): Promise<Session | undefined> {
    const row = await this.unexpired(cookie);
    const account = row && (await this.users.findAsBefore(row.user_name, row.password_stamp, row.subject));
    if (!account) return undefined;
    const session = this.toSession(row, account);
    if (session.hasSecondFactor || (await this.factors.stateOf(account)) === 'none') return session;
    // It is from before the second factor, or from before that was demanded.
    await this.end(session);
    return undefined;
  }

  /** The browsers in which this session's user is signed in, the newest first. */
  async allOf({ account }: Pick<Session, 'account'>): Promise<(Session & Origin)[]> {
    const where = {
      user_name: this.database.exactly(SESSION_TABLE, 'user_name', account.username),
      password_stamp: account.passwordStamp,
      expires_at: MoreThan(Date.now()),
    };
    const rows = await this.database.session((manager) =>
      manager.find(SessionEntity, { where, order: { expires_at: 'DESC' } }),
    );
    return rows
      .filter(({ subject }) => (subject ?? account.subject) === account.subject)
      .map((row) => ({ ...this.toSession(row, account), userAgent: row.user_agent, address: row.address }));
  }

  /** What a sign-out or a new login in this browser ends. It signs nobody in. */
  async last(cookie: string): Promise<LastSession | undefined> {
    const row = await this.unexpired(cookie);
    if (!row) return this.clients.sessionOf(sha256(cookie));
    const subject = row.subject ?? (await this.users.find(row.user_name))?.subject ?? '';
    return { id: row.id, sid: sidOf(row), account: { username: row.user_name, subject } };
  }

  /** Call once the code or token is stored, so that none slips past a "sign out everywhere". */
  async assertOpen({ id, account }: Session): Promise<void> {
    const [[row]] = await Promise.all([this.byId(id), this.users.assertUnchanged(account)]);
    if (!row) throw new UserChangedError();
  }

  /** Throws if this session or pending login has ended. The caller holds its user's lock. */
  async assertHeld(transaction: EntityManager, id: string): Promise<void> {
    for (const entity of [SessionEntity, PendingLoginEntity])
      if (await transaction.existsBy(entity, { id })) return;
    throw new UserChangedError();
  }

  async end({ id, sid }: LastSession): Promise<void> {
    await this.database.transaction(async (transaction) => {
      await transaction.delete(SessionEntity, { id });
      await this.clients.signOut(transaction, { sid });
    });
  }

  /** Signs the user out of every browser but the one with this session or pending login. */
  async endOthers(holder: Pick<Session, 'id' | 'account'>): Promise<void> {
    for (const session of await this.allOf(holder)) if (session.id !== holder.id) await this.end(session);
    await this.database.transaction((transaction) =>
      this.pending.endAllOf(transaction, holder.account.username, holder.id),
    );
  }

  async endAllOf(transaction: EntityManager, userName: string): Promise<number> {
    const { affected } = await transaction.delete(SessionEntity, {
      user_name: this.database.exactly(SESSION_TABLE, 'user_name', userName),
    });
    await this.pending.endAllOf(transaction, userName);
    await this.clients.signOut(transaction, { userName });
    return affected ?? 0;
  }

  private toSession(row: SessionEntity, account: Account): Session {
    const expiresAt = Number(row.expires_at);
    const signedInAt = Number(
      row.signed_in_at ?? Math.min(Date.now(), expiresAt - this.settings.sessionSeconds * 1000),
    );
    return {
      id: row.id,
      sid: sidOf(row),
      account,
      hasSecondFactor: Boolean(row.has_second_factor),
      signedInAt,
      expiresAt,
    };
  }

  private async unexpired(cookie: string): Promise<SessionEntity | undefined> {
    return (await this.byId(sha256(cookie))).find(({ expires_at }) => expires_at > Date.now());
  }

  /** Ends a browser's earlier session. True if the next one goes on under its `sid`. */
  private async giveWay(
    transaction: EntityManager,
    { id, sid, account }: LastSession,
    next: { id: string; subject: string },
  ): Promise<boolean> {
    const { affected: wasOpen } = await transaction.delete(SessionEntity, { id });
    if (account.subject !== next.subject) {
      await this.clients.signOut(transaction, { sid });
      return false;
    }
    // Signing in again in a second tab leaves the consent page in the first one working.
    await transaction.update(ConsentRequestEntity, { session_id: id }, { session_id: next.id });
    return (await this.clients.carryOver(transaction, sid, next.id)) || Boolean(wasOpen);
  }
}
