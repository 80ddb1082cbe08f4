import { LiveSchema } from '@perennial/platform/database';
import type { Database, KeyLimits } from '@perennial/platform/database';
import { pendingStatements } from './migrator';
import { withPrimaryKeyOf } from './table-plan';
import type { TableSpec } from './table-spec';

/** Every table as the migrations would leave it in an empty database, found without writing to one. */
export function plannedTables(clientTable: string, keyLimits: KeyLimits): TableSpec[] {
  // Only MySQL's statements say what they create, and their columns have the types of both engines.
  const empty = { dialect: 'mysql', schema: new LiveSchema([], false, keyLimits) } as Database;
  const statements = pendingStatements(empty, clientTable);
  return statements.flatMap(({ table, creates }) => {
    if (!creates) return [];
    const created = withPrimaryKeyOf(creates, keyLimits.perColumn);
    const added = statements
      .filter((statement) => statement.table === table)
      .flatMap(({ addedColumns = {} }) => Object.entries(addedColumns));
    return { ...created, columns: { ...created.columns, ...Object.fromEntries(added) } };
  });
}
