import type { Dialect, LiveTable } from '@perennial/database';
import { SERIAL } from './table-spec';
import type { ColumnType, TableSpec } from './table-spec';

export interface Statement {
  readonly table: string;
  readonly sql: string;
  /** What it adds, in words: `table`, `column archived`, `index on token_id`. */
  readonly adds: readonly string[];
}

type Index = readonly string[];

const quote = (name: string): string => `\`${name}\``;
const INDEX_PREFIX_CHARACTERS = 191;

/** The statements that bring a table up to its spec. They only ever add. */
export function planTable(spec: TableSpec, live: LiveTable | undefined, dialect: Dialect): Statement[] {
  if (!live) return createTable(spec, dialect);
  const columns = Object.entries(spec.columns).filter(
    ([name, type]) => type !== SERIAL && !live.column(name),
  );
  const keys = spec.lookupKeys ?? (spec.columns[spec.primaryKey] === SERIAL ? [] : [spec.primaryKey]);
  const indexes = [...keys.map((key) => [key]), ...(spec.indexes ?? [])].filter(
    (index) => !live.hasIndexOn(index),
  );
  return dialect === 'mysql' ? alterMysql(spec, live, columns, indexes) : alterSqlite(spec, columns, indexes);
}

function createTable(spec: TableSpec, dialect: Dialect): Statement[] {
  const { name, columns, primaryKey, indexes = [] } = spec;
  const isRequired = (column: string): boolean => column === primaryKey && columns[column] !== SERIAL;
  const parts = [
    ...Object.entries(columns).map(
      ([column, type]) => `${quote(column)} ${type[dialect]}${isRequired(column) ? ' NOT NULL' : ''}`,
    ),
    `PRIMARY KEY (${quote(primaryKey)})`,
    ...(dialect === 'mysql'
      ? indexes.map((index) => `INDEX ${indexName(index)} (${index.map(quote).join(', ')})`)
      : []),
  ];
  const options =
    dialect === 'mysql'
      ? ' ENGINE=InnoDB ROW_FORMAT=DYNAMIC DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin'
      : '';
  const create = {
    table: name,
    sql: `CREATE TABLE IF NOT EXISTS ${quote(name)} (\n  ${parts.join(',\n  ')}\n)${options}`,
    adds: ['table'],
  };
  return dialect === 'mysql' ? [create] : [create, ...alterSqlite(spec, [], indexes)];
}

/** One statement, so that a large table is rebuilt once and is never left half done. */
function alterMysql(
  spec: TableSpec,
  live: LiveTable,
  columns: [string, ColumnType][],
  indexes: Index[],
): Statement[] {
  const indexPart = (column: string): string => {
    const bytes = live.column(column)?.facts.maxBytes ?? spec.columns[column]?.keyBytes ?? 0;
    return bytes > Math.min(live.facts.maxKeyBytes, 1024)
      ? `${quote(column)}(${INDEX_PREFIX_CHARACTERS})`
      : quote(column);
  };
  const clauses = [
    ...columns.map(([name, type]) => `ADD COLUMN ${quote(name)} ${type.mysql}`),
    ...indexes.map((index) => `ADD INDEX ${indexName(index)} (${index.map(indexPart).join(', ')})`),
  ];
  if (clauses.length === 0) return [];
  const adds = [...columns.map(([name]) => `column ${name}`), ...indexes.map(describeIndex)];
  return [{ table: spec.name, sql: `ALTER TABLE ${quote(spec.name)}\n  ${clauses.join(',\n  ')}`, adds }];
}

function alterSqlite(
  { name: table }: TableSpec,
  columns: [string, ColumnType][],
  indexes: readonly Index[],
): Statement[] {
  return [
    ...columns.map(([name, type]) => ({
      table,
      // SQLite cannot add a column whose default is not a constant.
      sql: `ALTER TABLE ${quote(table)} ADD COLUMN ${quote(name)} ${type.sqlite.replace(' DEFAULT CURRENT_TIMESTAMP', '')}`,
      adds: [`column ${name}`],
    })),
    ...indexes.map((index) => ({
      table,
      sql: `CREATE INDEX IF NOT EXISTS ${indexName([table, ...index])} ON ${quote(table)} (${index.map(quote).join(', ')})`,
      adds: [describeIndex(index)],
    })),
  ];
}

function indexName(parts: Index): string {
  return quote(`perennial_by_${parts.map((part) => part.replace('perennial_', '')).join('_')}`);
}

function describeIndex(index: Index): string {
  return `index on ${index.join(', ')}`;
}
