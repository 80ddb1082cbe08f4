import { Injectable, Module } from '@nestjs/common';
import { Sessions, SessionsModule } from '@perennial/domain/sessions';
import { TokenRevoker, TokensModule } from '@perennial/domain/tokens';
import { UserChangedError, Users, UsersModule, UserStore } from '@perennial/domain/users';
import type { Account } from '@perennial/domain/users';
import { Log } from '@perennial/platform/observability';
import { SecretHasher, SecretsModule } from '@perennial/platform/secrets';

/** A built-in user's own change of password. */
@Injectable()
export class Passwords {
  constructor(
    private readonly users: Users,
    private readonly store: UserStore,
    private readonly hasher: SecretHasher,
    private readonly sessions: Sessions,
    private readonly revoker: TokenRevoker,
    private readonly log: Log,
  ) {}

  /** Ends all their sessions and tokens, and gives the account as it is now. An admin's change in between wins. */
  async change(account: Account, password: string): Promise<Account> {
    const { username: userName } = account;
    const passwordHash = await this.hasher.hash(password);
    let changed = account;
    await this.revoker.revokeAll({ userName }, async (transaction) => {
      const before = await this.store.find(transaction, userName);
      if (!before?.enabled || this.users.toAccount(before).passwordStamp !== account.passwordStamp)
        throw new UserChangedError();
      const after = { ...before, passwordHash, mustChangePassword: false };
      await this.store.update(transaction, after);
      await this.sessions.endAllOf(transaction, userName);
      changed = this.users.toAccount(after);
    });
    this.log.security('password_changed', { user_name: userName });
    return changed;
  }
}

@Module({
  imports: [UsersModule, SecretsModule, SessionsModule, TokensModule],
  providers: [Passwords],
  exports: [Passwords],
})
export class PasswordsModule {}
