import type { EntityManager } from 'typeorm';
import { ADMIN_SCOPE } from '@perennial/domain/clients';
import { lockFor, Meta } from '@perennial/platform/database';
import type { Database } from '@perennial/platform/database';

const EXPECTED = 'first_start_expected';

/**
 * Whether a database still waits for its first start. Once a command has filled it, its rows cannot tell that from
 * an installation whose users were deleted. So it is noted before anything is put in, until a start has finished.
 */
export class FirstStart {
  private readonly meta: Meta;

  constructor(
    private readonly database: Database,
    private readonly clientTable: string,
  ) {
    this.meta = new Meta(database);
  }

  /** Writes nothing to a database that has been used, which may be read-only just now. */
  async expectIfUnused(): Promise<void> {
    if (!(await this.database.session((manager) => this.isUnused(manager)))) return;
    await this.database.transaction(async (transaction) => {
      await lockFor(transaction, EXPECTED);
      // Again, as another instance may have finished its start meanwhile.
      if (await this.isUnused(transaction)) await this.meta.set(transaction, EXPECTED, 'true');
    });
  }

  async isExpected(): Promise<boolean> {
    return (await this.database.session((manager) => this.meta.get(manager, EXPECTED))) !== undefined;
  }

  finish(): Promise<void> {
    return this.database.transaction(async (transaction) => {
      await lockFor(transaction, EXPECTED);
      await this.meta.remove(transaction, EXPECTED);
    });
  }

  /** The audit alone would not do, as an operator may empty it. */
  private async isUnused(manager: EntityManager): Promise<boolean> {
    const hasNo = async (rows: string, ...values: string[]): Promise<boolean> =>
      (await manager.query<unknown[]>(`SELECT 1 FROM ${rows} LIMIT 1`, values)).length === 0;
    return (
      (await hasNo('perennial_audit')) &&
      (await hasNo('perennial_users')) &&
      (await hasNo(`\`${this.clientTable}\` WHERE scope LIKE ?`, `%${ADMIN_SCOPE}%`))
    );
  }
}
