import { Injectable } from '@nestjs/common';
import { MoreThan, Not } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { contextIn, Users } from '@perennial/domain/users';
import type { UsedContext } from '@perennial/domain/users';
import type { SignInNote } from '@perennial/formats/spring';
import { Settings } from '@perennial/platform/config';
import { Database, keysPresent, lookUpBy, whereIn } from '@perennial/platform/database';
import { randomSecret, sha256 } from '@perennial/platform/secrets';
import { authenticatedAtIn, methodColumns, methodsIn } from './proof';
import type { Proof } from './proof';
import { authTimeOf } from './session';
import type { LastSession, Origin, SessionId, StoredSession } from './session';
import { SessionClients } from './session-clients';
import {
  ConsentRequestEntity,
  PENDING_LOGIN_TABLE,
  SESSION_CLIENT_TABLE,
  SESSION_TABLE,
  SessionEntity,
} from './session.entity';
import { outside } from './spared';
import type { Spared } from './spared';

/** Keeps browser logins in the database, so any instance can serve any request. Who is in, `domain/access` decides. */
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
  ) {}

  /** Gives the value for the cookie: always a new one, so that an id planted before the login is worthless. */
  async start(
    { account, methods, authenticatedAt, signedInAt = Date.now() }: Proof & { readonly signedInAt?: number },
    { userAgent, address }: Origin,
    previous?: SessionId,
    replacedCookie?: string,
  ): Promise<string> {
    const cookie = randomSecret(32);
    const row = {
      id: sha256(cookie),
      user_name: account.username,
      login_context: account.context ?? null,
      password_stamp: account.passwordStamp,
      subject: account.subject,
      sid: randomSecret(),
      ...methodColumns(methods),
      user_agent: userAgent?.slice(0, 256) ?? null,
      address: address?.slice(0, 64) ?? null,
      replaced_id: replacedCookie === undefined ? null : sha256(replacedCookie),
      signed_in_at: signedInAt,
      authenticated_at: authenticatedAt ?? null,
      expires_at: this.endOf(signedInAt),
    };
    await this.database.transaction(async (transaction) => {
      const goesOn = previous && (await this.takeOver(transaction, previous, row));
      await transaction.insert(SessionEntity, goesOn ? { ...row, sid: previous.sid } : row);
    });
    return cookie;
  }

  async find(cookie: string): Promise<StoredSession | undefined> {
    const row = (await this.byId(sha256(cookie))).find(({ expires_at }) => expires_at > Date.now());
    // The new cookie has arrived, so the one before it can end nothing any more.
    if (row?.replaced_id)
      await this.database.transaction((transaction) =>
        transaction.update(SessionEntity, { id: row.id }, { replaced_id: null }),
      );
    return row && this.toSession(row);
  }

  /** The session that a sign-in began. A later one may go on under its `sid`, but gives it no longer life. */
  async findBySignIn(userName: string, { sid, at = 0 }: SignInNote): Promise<StoredSession | undefined> {
    const session = (await this.allOf(userName)).find((each) => each.sid === sid);
    return (session && authTimeOf(session) === at) || this.endOf(at) > Date.now() ? session : undefined;
  }

  /** Those that have not lapsed, the newest first. */
  async allOf(userName: string): Promise<StoredSession[]> {
    const where = {
      user_name: this.database.exactly(SESSION_TABLE, 'user_name', userName),
      expires_at: MoreThan(Date.now()),
    };
    const rows = await this.database.session((manager) =>
      manager.find(SessionEntity, { where, order: { expires_at: 'DESC' } }),
    );
    return rows.map((row) => this.toSession(row));
  }

  /** What a sign-out or a new login in this browser ends. It signs nobody in. */
  async last(cookie: string): Promise<LastSession | undefined> {
    const session = await this.find(cookie);
    return session ? this.asLast(session) : this.clients.sessionOf(sha256(cookie));
  }

  /** The session that took this cookie's place, for a browser that the new cookie never reached. Like `last`, it signs nobody in. */
  async successorOf(cookie: string): Promise<LastSession | undefined> {
    const where = { replaced_id: sha256(cookie) };
    const row = await this.database.session((manager) => manager.findOneBy(SessionEntity, where));
    return row ? this.asLast(this.toSession(row)) : undefined;
  }

  /** The contexts in which somebody of this name has signed in or is about to, each with their subject. */
  async loginsOf(userName: string): Promise<{ context: UsedContext; subject: string }[]> {
    const tables = [SESSION_TABLE, PENDING_LOGIN_TABLE, SESSION_CLIENT_TABLE];
    const rows = await this.database.execute<Pick<SessionEntity, 'login_context' | 'subject'>>(
      tables
        .map((table) => `SELECT login_context, subject FROM ${table} WHERE user_name = ?`)
        .join(' UNION '),
      tables.map(() => userName),
    );
    return rows.flatMap(({ login_context: context, subject }) =>
      context && subject ? { context, subject } : [],
    );
  }

  async isOpen(id: string): Promise<boolean> {
    return (await this.byId(id)).length > 0;
  }

  isHeld(transaction: EntityManager, id: string): Promise<boolean> {
    return transaction.existsBy(SessionEntity, { id });
  }

  /** This and `removeAllOf` are for `EndAccess`, which also tells the apps. */
  async remove(transaction: EntityManager, id: string): Promise<number> {
    return (await transaction.delete(SessionEntity, { id })).affected ?? 0;
  }

  async removeAllOf(transaction: EntityManager, userName: string, spared: Spared): Promise<number> {
    const { affected } = await transaction.delete(SessionEntity, {
      id: Not(spared.id ?? ''),
      ...outside(spared),
      user_name: this.database.exactly(SESSION_TABLE, 'user_name', userName),
    });
    return affected ?? 0;
  }

  /** Those of these users who have a session, a pending login or a sign-in to an app. */
  async namesWithAnything(manager: EntityManager, names: readonly string[]): Promise<string[]> {
    const found: string[][] = [];
    // In the order in which a login moves through them.
    for (const table of [PENDING_LOGIN_TABLE, SESSION_TABLE, SESSION_CLIENT_TABLE])
      found.push(await keysPresent(manager, table, 'user_name', names));
    return found.flat();
  }

  private async asLast({ id, sid, account }: StoredSession): Promise<LastSession> {
    const { username, context } = account;
    const subject = account.subject ?? (await this.users.find(username, contextIn(context)))?.subject ?? '';
    return { id, sid, account: { username, subject, context } };
  }

  private endOf(signedInAt: number): number {
    return signedInAt + this.settings.sessionSeconds * 1000;
  }

  private toSession(row: SessionEntity): StoredSession {
    const expiresAt = Number(row.expires_at);
    const signedInAt = Number(
      row.signed_in_at ?? Math.min(Date.now(), expiresAt - this.settings.sessionSeconds * 1000),
    );
    return {
      id: row.id,
      sid: row.sid ?? sha256(`sid ${row.id}`),
      account: {
        username: row.user_name,
        subject: row.subject ?? undefined,
        passwordStamp: row.password_stamp,
        context: row.login_context ?? undefined,
      },
      methods: methodsIn(row),
      userAgent: row.user_agent,
      address: row.address,
      signedInAt,
      authenticatedAt: authenticatedAtIn(row),
      expiresAt,
    };
  }

  /** Replaces the same user's earlier session in this browser. True if the next one goes on under its `sid`. */
  private async takeOver(
    transaction: EntityManager,
    { id, sid }: SessionId,
    next: Pick<SessionEntity, 'id' | 'user_name'>,
  ): Promise<boolean> {
    const { affected: wasOpen } = await transaction.delete(SessionEntity, { id });
    // Signing in again in a second tab leaves the consent page in the first one working.
    await transaction.update(ConsentRequestEntity, { session_id: id }, { session_id: next.id });
    return (await this.clients.carryOver(transaction, sid, next)) || Boolean(wasOpen);
  }
}
