import { CREATED_BY_US, plannedTables } from '@perennial/migrations';
import { OperatorError } from '@perennial/platform/config';
import { capacityOf, UNFINISHED_COPY } from '@perennial/platform/database';
import type { ColumnCapacity, Dialect, KeyLimits, LiveSchema } from '@perennial/platform/database';

export interface CarriedColumn {
  readonly name: string;
  /** In the target. */
  readonly capacity: ColumnCapacity;
}

export interface CarriedTable {
  readonly name: string;
  /** Those that the source has. Any other gets its default, as in a migration. */
  readonly columns: readonly CarriedColumn[];
  /** Of the target's primary key, or -1 where the source lacks it and the target numbers the rows. */
  readonly keyPosition: number;
}

export interface CopyPlan {
  readonly tables: readonly CarriedTable[];
  /** The operator's own, as `table` or `table.column`. */
  readonly leftBehind: readonly string[];
}

export const META_TABLE = 'perennial_meta';
/** This table, and these rows of `perennial_meta`, say how a database was made. The target has its own. */
export const MIGRATIONS_TABLE = 'perennial_migrations';
export const OWN_META_ROWS: readonly string[] = [CREATED_BY_US, UNFINISHED_COPY];

/** Goes by the migrations, so that a new table or column is carried without being named here. */
export function planCopy(
  source: LiveSchema,
  clientTable: string,
  { dialect, keyLimits }: { dialect: Dialect; keyLimits: KeyLimits },
): CopyPlan {
  const specs = plannedTables(clientTable, keyLimits);
  const tables = specs.flatMap(({ name, columns: types, primaryKey }): CarriedTable[] => {
    const live = source.table(name);
    if (!live || name === MIGRATIONS_TABLE) return [];
    const columns = Object.entries(types)
      .filter(([column]) => live.column(column))
      .map(([column, type]) => ({ name: column, capacity: capacityOf(type.mysql, dialect) }));
    return [{ name, columns, keyPosition: columns.findIndex((column) => column.name === primaryKey) }];
  });
  const leftBehind = source.tables
    .filter(({ name }) => !name.startsWith('sqlite_'))
    .flatMap((live) => {
      const spec = specs.find(({ name }) => source.table(name) === live);
      if (!spec) return [live.name];
      const known = new Set(Object.keys(spec.columns).map((name) => live.column(name)));
      return live.columns
        .filter((column) => !known.has(column))
        .map(({ facts }) => `${live.name}.${facts.name}`);
    });
  refuseLaterFormat(leftBehind, clientTable);
  return { tables, leftBehind };
}

function refuseLaterFormat(unknown: readonly string[], clientTable: string): void {
  const ours = unknown.filter((name) => /(^|\.)perennial_/.test(name.replace(`${clientTable}.`, '.')));
  if (ours.length > 0)
    throw new OperatorError(
      `The source has what this release does not know, and would lose: ${ours.join(', ')}. ` +
        'Copy with the latest release that has served it. If they are your own, rename or drop them.',
    );
}
