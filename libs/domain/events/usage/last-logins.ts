import { Injectable } from '@nestjs/common';
import { contextIn, Namesakes } from '@perennial/domain/users';
import type { Account, StoredUser, UsedContext } from '@perennial/domain/users';
import type { Transaction } from '@perennial/platform/database';
import { subjectKey, userKey } from './use-keys';
import { latestOf, UseTable } from './use-table';
import type { Use } from './use-table';

type Login = [name: string, context: UsedContext | null];

/** When each user last signed in. */
@Injectable()
export class LastLogins {
  constructor(
    private readonly table: UseTable,
    private readonly namesakes: Namesakes,
  ) {}

  note({ username, subject, source, context }: Account): void {
    const at = Date.now();
    if (source.isManagedHere) return this.table.note({ holder: userKey(username), at });
    // Two clients may lead to two people with one subject. A parameter that does is a part of the subject.
    const variant = contextIn(context).clientId;
    const login = JSON.stringify([username, context ?? null] satisfies Login);
    this.table.note({ holder: subjectKey(subject), variant, login, at });
  }

  /** One query for all of these. */
  async ofBuiltIn(users: readonly StoredUser[]): Promise<(user: StoredUser) => number | null> {
    const uses = await this.table.read(users.map(({ username }) => userKey(username)));
    return ({ username, createdAt }) => latestOf(uses.get(userKey(username)), createdAt);
  }

  /** `at` is a built-in user's last login. It takes the place of an earlier holder's. */
  async followRename(transaction: Transaction, from: string, to: string, at: number | null): Promise<void> {
    await this.table.forget(transaction, [from, to].map(userKey));
    if (at !== null) await this.table.put(transaction, { holder: userKey(to), at });
  }

  async ofExternal(account: Account): Promise<number | null> {
    const holder = subjectKey(account.subject);
    const uses = (await this.table.read([holder])).get(holder) ?? [];
    for (const use of uses.sort((one, other) => other.at - one.at))
      if (!(await this.isAnothers(account, use))) return use.at;
    return null;
  }

  private async isAnothers(account: Account, { login }: Use): Promise<boolean> {
    return login ? this.namesakes.isAnothers(account, ...(JSON.parse(login) as Login)) : false;
  }
}
