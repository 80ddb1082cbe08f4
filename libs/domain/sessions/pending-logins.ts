import { Injectable } from '@nestjs/common';
import { Not } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { Database } from '@perennial/platform/database';
import { ShortLivedStore } from '@perennial/platform/short-lived';
import { authenticatedAtIn, methodColumns, methodsIn } from './proof';
import type { Proof } from './proof';
import type { StoredProof } from './session';
import { PENDING_LOGIN_TABLE, PendingLoginEntity } from './session.entity';
import { outside } from './spared';
import type { Spared } from './spared';

export interface PendingLogin extends Proof {
  readonly id: string;
}

/** Long enough to install an authenticator app. */
const LIFETIME_MS = 20 * 60_000;

/** Logins whose password was right, and that have a stage to go. They give access to nothing but that stage. */
@Injectable()
export class PendingLogins {
  private readonly records: ShortLivedStore<PendingLoginEntity>;

  constructor(private readonly database: Database) {
    this.records = new ShortLivedStore(database, PendingLoginEntity);
  }

  /** Gives the value for the cookie. */
  open({ account, methods, authenticatedAt }: Proof): Promise<string> {
    return this.records.add({
      user_name: account.username,
      login_context: account.context ?? null,
      subject: account.subject,
      password_stamp: account.passwordStamp,
      ...methodColumns(methods),
      authenticated_at: authenticatedAt ?? null,
      expires_at: Date.now() + LIFETIME_MS,
    });
  }

  async find(cookie: string): Promise<(StoredProof & { readonly id: string }) | undefined> {
    const row = await this.records.find(cookie);
    if (!row) return undefined;
    const account = {
      username: row.user_name,
      subject: row.subject,
      passwordStamp: row.password_stamp,
      context: row.login_context ?? undefined,
    };
    return { id: row.id, account, methods: methodsIn(row), authenticatedAt: authenticatedAtIn(row) };
  }

  isHeld(transaction: EntityManager, id: string): Promise<boolean> {
    return transaction.existsBy(PendingLoginEntity, { id });
  }

  /** False if it has ended meanwhile. */
  async close(cookie: string): Promise<boolean> {
    return (await this.records.take(cookie)) !== undefined;
  }

  async endAllOf(transaction: EntityManager, userName: string, spared: Spared): Promise<void> {
    await transaction.delete(PendingLoginEntity, {
      id: Not(spared.id ?? ''),
      ...outside(spared),
      user_name: this.database.exactly(PENDING_LOGIN_TABLE, 'user_name', userName),
    });
  }
}
