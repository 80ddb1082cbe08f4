import { Injectable } from '@nestjs/common';
import { In, IsNull, MoreThan, Not } from 'typeorm';
import type { EntityManager, FindOptionsWhere } from 'typeorm';
import { Database, lookUpBy, pageOf, whereIn } from '@perennial/platform/database';
import type { Page, PageRequest } from '@perennial/platform/database';
import { sha256 } from '@perennial/platform/secrets';
import { LogoutNotices } from './logout-notices';
import { SESSION_CLIENT_TABLE, SessionClientEntity, SessionEntity } from './session.entity';
import type { LastSession, Session } from './session';
import { outside } from './spared';
import type { Spared } from './spared';

/** Those of one session, some that have been picked out, or those of a user, whether or not their sessions have lapsed here. */
export type SignIns =
  | { readonly sid: string }
  | { readonly ids: readonly string[] }
  | { readonly userName: string; readonly clientId?: string; readonly spared: Spared };

/** One session's sign-in to one app. */
export interface SignIn {
  readonly id: string;
  readonly account: LastSession['account'];
}

const DAY_MS = 86_400_000;
/** An app's own session outlasts ours, and an admin's sign-out should still reach it. */
const REMEMBERED_MS = 30 * DAY_MS;

const idOf = (sid: string, clientId: string): string => sha256(`${sid} ${clientId}`);

function accountIn(row: SessionClientEntity): SignIn['account'] {
  return { username: row.user_name, subject: row.subject, context: row.login_context ?? undefined };
}

/** The apps that each browser session has signed in to. When it ends, each becomes a notice. */
@Injectable()
export class SessionClients {
  private readonly byId = lookUpBy<Pick<SessionClientEntity, 'id' | 'due_at' | 'expires_at'>>(
    ({ id }) => id,
    (ids) =>
      this.database.execute(
        ...whereIn(`SELECT id, due_at, expires_at FROM ${SESSION_CLIENT_TABLE}`, 'id', ids),
      ),
  );

  constructor(
    private readonly database: Database,
    private readonly notices: LogoutNotices,
  ) {}

  async add({ id, sid, account, expiresAt }: Session, clientId: string): Promise<void> {
    const until = Math.max(expiresAt, Date.now() + REMEMBERED_MS);
    const [known] = await this.byId(idOf(sid, clientId));
    if (known && known.expires_at > until - DAY_MS) return;
    await this.database.transaction(async (transaction) => {
      // A write, so that a sign-out comes either before this, and nothing is added, or after it, and finds the app.
      if (!(await transaction.update(SessionEntity, { id }, { sid })).affected) return;
      await transaction.query(
        `INSERT INTO ${SESSION_CLIENT_TABLE} (id, sid, session_id, client_id, user_name, login_context, subject, attempts, expires_at) VALUES (?, ?, ?, ?, ?, ?, ?, 0, ?) ${this.database.onConflict('id', 'expires_at = ?')}`,
        [
          idOf(sid, clientId),
          sid,
          id,
          clientId,
          account.username,
          account.context ?? null,
          account.subject,
          until,
          until,
        ],
      );
    });
  }

  /** Whether the session has signed in to this app, and not been signed out since. */
  async has(sid: string, clientId: string): Promise<boolean> {
    return (await this.byId(idOf(sid, clientId))).some(({ due_at }) => due_at === null);
  }

  /** The session with this id, as long as an app has not been told of its end. */
  async sessionOf(id: string): Promise<LastSession | undefined> {
    const row = await this.database.session((manager) =>
      manager.findOneBy(SessionClientEntity, { session_id: id, due_at: IsNull() }),
    );
    return row ? { id, sid: row.sid, account: accountIn(row) } : undefined;
  }

  /** The sign-ins to one app, in the order of their ids. */
  async toClient(clientId: string, { limit, after = '' }: PageRequest): Promise<Page<SignIn>> {
    const where = {
      id: MoreThan(after),
      client_id: this.database.exactly(SESSION_CLIENT_TABLE, 'client_id', clientId),
      due_at: IsNull(),
    };
    const rows = await this.database.session(
      (manager) => manager.find(SessionClientEntity, { where, order: { id: 'ASC' }, take: limit + 1 }),
      // No index has the client.
      { timeoutMs: 30_000 },
    );
    return pageOf(
      rows.map((row) => ({ id: row.id, account: accountIn(row) })),
      limit,
      ({ id }) => id,
    );
  }

  /** The same user has signed in again, and has a new cookie, and perhaps a new name. */
  async carryOver(
    transaction: EntityManager,
    sid: string,
    { id, user_name }: Pick<SessionEntity, 'id' | 'user_name'>,
  ): Promise<boolean> {
    const where = { sid, due_at: IsNull() };
    const { affected } = await transaction.update(SessionClientEntity, where, { session_id: id, user_name });
    return Boolean(affected);
  }

  /** Takes the transaction that ends the sessions, so that neither is stored without the other. */
  async signOut(transaction: EntityManager, whose: SignIns): Promise<void> {
    if ('ids' in whose)
      return this.notices.replace(transaction, { id: In([...whose.ids]), due_at: IsNull() });
    const exactly = (column: string, value: string): FindOptionsWhere<SessionClientEntity> => ({
      [column]: this.database.exactly(SESSION_CLIENT_TABLE, column, value),
    });
    const where =
      'sid' in whose
        ? { sid: whose.sid }
        : {
            ...exactly('user_name', whose.userName),
            ...(whose.clientId !== undefined && exactly('client_id', whose.clientId)),
            ...(whose.spared.sid !== undefined && { sid: Not(whose.spared.sid) }),
            ...outside(whose.spared),
          };
    await this.notices.replace(transaction, { ...where, due_at: IsNull() });
  }
}
