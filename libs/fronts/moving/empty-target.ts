import { CREATED_BY_US, managedTables } from '@perennial/migrations';
import { OperatorError } from '@perennial/platform/config';
import { isUnfinishedCopy } from '@perennial/platform/database';
import type { Database } from '@perennial/platform/database';
import { META_TABLE, MIGRATIONS_TABLE } from './copy-plan';

/** What `perennial migrate` may leave rows in. */
const BOOKKEEPING = [MIGRATIONS_TABLE, META_TABLE, 'perennial_locks'];

/** Passes a database without tables, one that we have only migrated, and one that an earlier copy did not finish. */
export async function assertEmpty(target: Database, clientTable: string): Promise<void> {
  const { schema } = target;
  const tables = schema.tables.filter(({ name }) => !name.startsWith('sqlite_'));
  const managed = new Set(managedTables(target, clientTable).map((name) => schema.table(name)));
  const foreign = tables.find((table) => !managed.has(table));
  if (foreign) refuse(`it has the table ${foreign.name}`);
  if (await isUnfinishedCopy(target)) return;
  const others = tables.filter(({ name }) => !BOOKKEEPING.includes(name));
  await assertNoRows(target);
  // Somebody else's tables may have narrower columns than those by which the values are checked.
  const adopted = others.find(({ name }) => name === clientTable || !name.startsWith('perennial_'));
  if (adopted && !(await wasCreatedByUs(target)))
    refuse(`it has a table ${adopted.name} that Perennial did not create`);
}

export async function assertNoRows(target: Database): Promise<void> {
  for (const { name } of target.schema.tables)
    if (
      !BOOKKEEPING.includes(name) &&
      !name.startsWith('sqlite_') &&
      (await target.execute(`SELECT 1 FROM \`${name}\` LIMIT 1`, [])).length > 0
    )
      refuse(`${name} has rows`);
}

function refuse(finding: string): never {
  throw new OperatorError(
    `The target is not empty: ${finding}. Nothing has been written. Copy into a new database.`,
  );
}

async function wasCreatedByUs(target: Database): Promise<boolean> {
  return (
    Boolean(target.schema.table(META_TABLE)) &&
    (await target.count(META_TABLE, 'name = ?', [CREATED_BY_US])) > 0
  );
}
