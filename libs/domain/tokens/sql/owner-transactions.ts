import { lockOwner, lockSubjectOf } from '@perennial/domain/issued';
import type { Owner } from '@perennial/domain/issued';
import { ImmediateStatements, sharedCommits } from '@perennial/platform/database';
import type { Database, KeyedStatements, Transaction } from '@perennial/platform/database';

type Work<T> = (statements: KeyedStatements) => Promise<T>;

/** Runs work on the token tables under its owner's lock, and decides whether it may share a commit. Work may be repeated. */
export class OwnerTransactions {
  private readonly together: ReturnType<typeof sharedCommits>;

  constructor(
    private readonly database: Database,
    tables: readonly string[],
  ) {
    this.together = sharedCommits(database, tables);
  }

  /** For any work. Its statements run at once, in order. */
  run<T>(owner: Owner, work: Work<T>): Promise<T> {
    const locked = async (transaction: Transaction): Promise<T> => {
      await lockOwner(transaction, owner);
      return work(new ImmediateStatements(this.database, transaction));
    };
    // Spring, running beside us, takes no lock, and may be first with a key.
    return this.database.transaction(locked, { retryDuplicates: true, subject: lockSubjectOf(owner) });
  }

  /** Cheaper, for work that reads only the rows under `keys`, then deletes, then inserts. */
  runOnKeys<T>(owner: Owner, keys: readonly string[], work: Work<T>): Promise<T> {
    return this.together({ lock: lockSubjectOf(owner), touches: keys, work });
  }
}
