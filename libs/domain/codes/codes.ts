import { Injectable } from '@nestjs/common';
import { Database, sharedCommits } from '@perennial/platform/database';
import type { StatementBatch } from '@perennial/platform/database';
import {
  findSpent,
  hasExpired,
  lockSubjectOf,
  ownerOf,
  recordSpent,
  RowIndexer,
  TableInventory,
} from '@perennial/domain/issued';
import type { Authentication, Spent } from '@perennial/domain/issued';
import { randomSecret } from '@perennial/platform/secrets';
import { CodeStore } from './code-store';
import type { StoredCode } from './code-store';

const spentKey = (code: string, challenge?: string): [kind: 'code' | 'proven_code', key: string] =>
  challenge === undefined ? ['code', code] : ['proven_code', JSON.stringify([code, challenge])];

@Injectable()
export class Codes {
  readonly inventory: TableInventory<StoredCode>;
  private readonly together: ReturnType<typeof sharedCommits>;

  constructor(
    private readonly database: Database,
    private readonly store: CodeStore,
    indexer: RowIndexer,
  ) {
    this.inventory = new TableInventory(database, indexer, store);
    this.together = sharedCommits(database, [store.name]);
  }

  /** As with a token, check again what allowed it before handing it out. */
  async issue(authentication: Authentication): Promise<string> {
    const code = randomSecret(24);
    await this.together({
      lock: lockSubjectOf(ownerOf(authentication)),
      work: (batch) => this.store.insert(batch, code, authentication),
    });
    return code;
  }

  async findLive(code: string): Promise<StoredCode | undefined> {
    const stored = await this.store.find(code);
    return stored && !hasExpired(stored) ? stored : undefined;
  }

  /** True for exactly one caller, however many race. `given` is the authentication of the token that it gave. */
  spend(code: string, given: Authentication, challenge?: string): Promise<boolean> {
    const [kind, key] =
      given.notes.loginId === undefined ? (['shared_code', code] as const) : spentKey(code, challenge);
    const work = async (batch: StatementBatch): Promise<boolean> => {
      if (!(await this.store.take(batch, code))) return false;
      await recordSpent(batch, kind, key, { authentication: given, expiresAt: null });
      return true;
    };
    return this.together({ touches: [code], work });
  }

  /** The login that a redeemed code began, if that has tokens of its own. It is found only with its own challenge. */
  findSpent(code: string, challenge?: string): Promise<Spent | undefined> {
    return this.database.session((manager) => findSpent(manager, ...spentKey(code, challenge)));
  }

  async discard(code: string): Promise<void> {
    await this.database.transaction((transaction) =>
      this.store.remove(transaction, this.store.withCode(code)),
    );
  }
}
