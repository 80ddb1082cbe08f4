import { Injectable } from '@nestjs/common';
import { MoreThan, Not } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { Users } from '@perennial/domain/users';
import { Database } from '@perennial/platform/database';
import { randomSecret, sha256 } from '@perennial/platform/secrets';
import { PENDING_LOGIN_TABLE, PendingLoginEntity } from './session.entity';
import type { Proof } from './session.entity';

export interface PendingLogin extends Proof {
  readonly id: string;
}

/** Long enough to install an authenticator app. */
const LIFETIME_MS = 20 * 60_000;

/** Logins whose password was right, and that have a step to go. They give access to nothing but that step. */
@Injectable()
export class PendingLogins {
  constructor(
    private readonly database: Database,
    private readonly users: Users,
  ) {}

  /** Gives the value for the cookie. */
  async open({ account, hasSecondFactor }: Proof): Promise<string> {
    const cookie = randomSecret(32);
    await this.database.transaction((transaction) =>
      transaction.insert(PendingLoginEntity, {
        id: sha256(cookie),
        user_name: account.username,
        subject: account.subject,
        password_stamp: account.passwordStamp,
        has_second_factor: hasSecondFactor,
        expires_at: Date.now() + LIFETIME_MS,
      }),
    );
    return cookie;
  }

  async resume(cookie: string): Promise<PendingLogin | undefined> {
    const where = { id: sha256(cookie), expires_at: MoreThan(Date.now()) };
    const row = await this.database.session((manager) => manager.findOneBy(PendingLoginEntity, where));
    const account = row && (await this.users.findAsBefore(row.user_name, row.password_stamp, row.subject));
    return account ? { id: where.id, account, hasSecondFactor: row.has_second_factor } : undefined;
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
