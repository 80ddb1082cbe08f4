import { Injectable } from '@nestjs/common';
import { MoreThan, Not } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { Database } from '@perennial/platform/database';
import { randomSecret, sha256 } from '@perennial/platform/secrets';
import { methodColumns, methodsIn } from './proof';
import type { Proof } from './proof';
import type { StoredProof } from './session';
import { PENDING_LOGIN_TABLE, PendingLoginEntity } from './session.entity';

export interface PendingLogin extends Proof {
  readonly id: string;
}

/** Long enough to install an authenticator app. */
const LIFETIME_MS = 20 * 60_000;

/** Logins whose password was right, and that have a stage to go. They give access to nothing but that stage. */
@Injectable()
export class PendingLogins {
  constructor(private readonly database: Database) {}

  /** Gives the value for the cookie. */
  async open({ account, methods }: Proof): Promise<string> {
    const cookie = randomSecret(32);
    await this.database.transaction((transaction) =>
      transaction.insert(PendingLoginEntity, {
        id: sha256(cookie),
        user_name: account.username,
        subject: account.subject,
        password_stamp: account.passwordStamp,
        ...methodColumns(methods),
        expires_at: Date.now() + LIFETIME_MS,
      }),
    );
    return cookie;
  }

  async find(cookie: string): Promise<(StoredProof & { readonly id: string }) | undefined> {
    const where = { id: sha256(cookie), expires_at: MoreThan(Date.now()) };
    const row = await this.database.session((manager) => manager.findOneBy(PendingLoginEntity, where));
    if (!row) return undefined;
    const account = { username: row.user_name, subject: row.subject, passwordStamp: row.password_stamp };
    return { id: row.id, account, methods: methodsIn(row) };
  }

  isHeld(transaction: EntityManager, id: string): Promise<boolean> {
    return transaction.existsBy(PendingLoginEntity, { id });
  }

  /** False if it has ended meanwhile. */
  async close(cookie: string): Promise<boolean> {
    const { affected } = await this.database.transaction((transaction) =>
      transaction.delete(PendingLoginEntity, { id: sha256(cookie) }),
    );
    return Boolean(affected);
  }

  async endAllOf(transaction: EntityManager, userName: string, exceptId: string = ''): Promise<void> {
    await transaction.delete(PendingLoginEntity, {
      id: Not(exceptId),
      user_name: this.database.exactly(PENDING_LOGIN_TABLE, 'user_name', userName),
    });
  }
}
