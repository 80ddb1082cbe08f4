import type { Dialect, KeyLimits, LiveSchema, LiveTable } from '@perennial/platform/database';
import { livePart, prefixLengths, specifiedPart } from './index-parts';
import type { KeyPart } from './index-parts';
import { SERIAL } from './table-spec';
import type { ColumnType, TableSpec } from './table-spec';

export interface Statement {
  readonly table: string;
  readonly sql: string;
  /** What it adds, in words: `table`, `column archived`, `index on token_id`. */
  readonly adds: readonly string[];
  /** On MySQL, the table that it creates, or the columns that it adds to one. */
  readonly creates?: TableSpec;
  readonly addedColumns?: TableSpec['columns'];
}

type Index = readonly string[];

const quote = (name: string): string => `\`${name}\``;
const USUAL_LIMITS: KeyLimits = { perColumn: 3072, perIndex: 3072 };

/** The statements that bring a table up to its spec. They only ever add. */
export function planTable(spec: TableSpec, live: LiveTable | undefined, dialect: Dialect): Statement[] {
  if (!live) return dialect === 'mysql' ? [createMysql(spec, USUAL_LIMITS)] : createSqlite(spec);
  const columns = Object.entries(spec.columns).filter(
    ([name, type]) => type !== SERIAL && !live.column(name),
  );
  const keys = spec.lookupKeys ?? (spec.columns[spec.primaryKey] === SERIAL ? [] : [spec.primaryKey]);
  const indexes = [...keys.map((key) => [key]), ...(spec.indexes ?? [])].filter(
    // A view has only the indexes of the tables under it.
    (index) => !live.facts.isView && !live.hasIndexOn(index),
  );
  return dialect === 'mysql' ? alterMysql(spec, live, columns, indexes) : alterSqlite(spec, columns, indexes);
}

/** An index on columns of one of our own tables. In a dry run, an earlier migration may have yet to create that. */
export function planIndex(
  schema: LiveSchema,
  dialect: Dialect,
  table: string,
  columns: TableSpec['columns'],
): Statement[] {
  const [index, live] = [Object.keys(columns), schema.table(table)];
  if (live?.hasIndexOn(index)) return [];
  if (dialect === 'sqlite') return alterSqlite({ name: table }, [], [index]);
  const limits = live?.facts.keyLimits ?? schema.newTableKeyLimits;
  const clause = indexClause(index, (column) => specifiedPart(columns[column]), limits);
  return [{ table, sql: `ALTER TABLE ${quote(table)} ADD ${clause}`, adds: [describeIndex(index)] }];
}

/** The same statement, for a server whose indexes hold no more than this. */
export function withinLimits(statement: Statement, dialect: Dialect, limits: KeyLimits): Statement {
  return dialect === 'mysql' && statement.creates ? createMysql(statement.creates, limits) : statement;
}

function createSqlite(spec: TableSpec): Statement[] {
  const create = createTable(spec, 'sqlite', [], '');
  return [create, ...alterSqlite(spec, [], spec.indexes ?? [])];
}

function createMysql(wanted: TableSpec, limits: KeyLimits): Statement {
  const spec = withPrimaryKeyOf(wanted, limits.perColumn);
  const indexes = (spec.indexes ?? []).map((index) =>
    indexClause(index, (column) => specifiedPart(spec.columns[column]), limits),
  );
  const options = ' ENGINE=InnoDB ROW_FORMAT=DYNAMIC DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin';
  return { ...createTable(spec, 'mysql', indexes, options), creates: wanted };
}

/** Shortens the column itself: a key on its prefix would take two long names for one. */
export function withPrimaryKeyOf(spec: TableSpec, maxBytes: number): TableSpec {
  const key = spec.columns[spec.primaryKey];
  if (!key?.keyBytes || key.keyBytes <= maxBytes) return spec;
  const length = Math.floor(maxBytes / 4);
  const shorter = { ...key, mysql: key.mysql.replace(/\(\d+\)/, `(${length})`), keyBytes: length * 4 };
  return { ...spec, columns: { ...spec.columns, [spec.primaryKey]: shorter } };
}

function createTable(
  { name, columns, primaryKey }: TableSpec,
  dialect: Dialect,
  indexes: string[],
  options: string,
): Statement {
  const isRequired = (column: string): boolean => column === primaryKey && columns[column] !== SERIAL;
  const parts = [
    ...Object.entries(columns).map(
      ([column, type]) => `${quote(column)} ${type[dialect]}${isRequired(column) ? ' NOT NULL' : ''}`,
    ),
    `PRIMARY KEY (${quote(primaryKey)})`,
    ...indexes,
  ];
  return {
    table: name,
    sql: `CREATE TABLE IF NOT EXISTS ${quote(name)} (\n  ${parts.join(',\n  ')}\n)${options}`,
    adds: ['table'],
  };
}

/** One statement, so that a large table is rebuilt once and is never left half done. */
function alterMysql(
  spec: TableSpec,
  live: LiveTable,
  columns: [string, ColumnType][],
  indexes: Index[],
): Statement[] {
  const { keyLimits, rowFormat, rowFormatAfterAlter } = live.facts;
  const partOf = (name: string): KeyPart => {
    const column = live.column(name);
    return column ? livePart(column) : specifiedPart(spec.columns[name]);
  };
  const clauses = [
    ...columns.map(([name, type]) => `ADD COLUMN ${quote(name)} ${type.mysql}`),
    ...indexes.map((index) => `ADD ${indexClause(index, partOf, keyLimits)}`),
  ];
  if (clauses.length === 0) return [];
  // The server's default would not hold the keys that the table has.
  if (rowFormat === 'dynamic' && rowFormatAfterAlter !== rowFormat) clauses.push('ROW_FORMAT=DYNAMIC');
  return [
    {
      table: spec.name,
      sql: `ALTER TABLE ${quote(spec.name)}\n  ${clauses.join(',\n  ')}`,
      adds: [...columns.map(([name]) => `column ${name}`), ...indexes.map(describeIndex)],
      addedColumns: Object.fromEntries(columns),
    },
  ];
}

function indexClause(index: Index, partOf: (column: string) => KeyPart, limits: KeyLimits): string {
  const lengths = prefixLengths(index.map(partOf), limits);
  const parts = index.map((column, at) => quote(column) + (lengths[at] ? `(${lengths[at]})` : ''));
  return `INDEX ${indexName(index)} (${parts.join(', ')})`;
}

function alterSqlite(
  { name: table }: Pick<TableSpec, 'name'>,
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
