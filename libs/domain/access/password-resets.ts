import { Injectable } from '@nestjs/common';
import { Identities, Passkeys } from '@perennial/domain/users';
import type { StoredUser } from '@perennial/domain/users';
import type { Transaction } from '@perennial/platform/database';

/** A password that is set without the old one takes an account back. Whoever had got in may have left other ways in. */
@Injectable()
export class PasswordResets {
  constructor(
    private readonly identities: Identities,
    private readonly passkeys: Passkeys,
  ) {}

  /** Takes the users as they were before. One whom a provider has made keeps that account, which they did not link. */
  async closeOtherWaysIn(transaction: Transaction, ...users: StoredUser[]): Promise<void> {
    await this.identities.removeAllOf(transaction, ...users.filter(({ upstream }) => !upstream));
    await this.passkeys.noteReset(transaction, ...users);
  }
}
