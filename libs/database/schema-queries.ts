import type { EntityManager } from 'typeorm';

export interface ColumnFacts {
  readonly name: string;
  /** Lower case, without a length: `varchar`, `timestamp`. */
  readonly type: string;
  readonly maxLength: number | null;
  readonly maxBytes: number | null;
  readonly charset: string | null;
  readonly nullable: boolean;
  /** An INSERT must name it: it is NOT NULL, and nothing fills it in. */
  readonly required: boolean;
  readonly selfUpdating: boolean;
}

export interface IndexFacts {
  readonly unique: boolean;
  readonly columns: string[];
}

export interface TableFacts {
  readonly name: string;
  readonly transactional: boolean;
  /** The most bytes of one column that an index can hold. */
  readonly maxKeyBytes: number;
  readonly columns: ColumnFacts[];
  readonly indexes: IndexFacts[];
}

interface Tables {
  readonly tables: TableFacts[];
  readonly ignoresCase: boolean;
}

interface MysqlColumn extends Omit<ColumnFacts, 'nullable' | 'required' | 'selfUpdating'> {
  readonly owner: string;
  readonly nullable: string;
  readonly fallback: string | null;
  readonly extra: string;
}

interface MysqlIndexPart {
  readonly owner: string;
  readonly name: string;
  readonly part: string | null;
  readonly nonUnique: number;
}

export async function readMysqlTables(manager: EntityManager): Promise<Tables> {
  const select = <R>(columns: string, view: string, order = ''): Promise<R[]> =>
    manager.query(
      `SELECT ${columns} FROM information_schema.${view} WHERE TABLE_SCHEMA = DATABASE() ${order}`,
    );
  const tables = await select<{ name: string; engine: string | null; format: string | null }>(
    'TABLE_NAME AS name, ENGINE AS engine, ROW_FORMAT AS format',
    'TABLES',
  );
  const columns = await select<MysqlColumn>(
    `TABLE_NAME AS owner, COLUMN_NAME AS name, DATA_TYPE AS type, CHARACTER_MAXIMUM_LENGTH AS maxLength,
     CHARACTER_OCTET_LENGTH AS maxBytes, CHARACTER_SET_NAME AS charset, IS_NULLABLE AS nullable,
     COLUMN_DEFAULT AS fallback, EXTRA AS extra`,
    'COLUMNS',
    'ORDER BY ORDINAL_POSITION',
  );
  const indexParts = await select<MysqlIndexPart>(
    'TABLE_NAME AS owner, INDEX_NAME AS name, COLUMN_NAME AS part, NON_UNIQUE AS nonUnique',
    'STATISTICS',
    'ORDER BY SEQ_IN_INDEX',
  );
  const [server] = await manager.query<{ folds: number }[]>('SELECT @@lower_case_table_names AS folds');
  return {
    ignoresCase: Number(server?.folds) !== 0,
    tables: tables.map(({ name, engine, format }) => ({
      name,
      transactional: engine === 'InnoDB',
      maxKeyBytes: engine === 'InnoDB' && /dynamic|compressed/i.test(format ?? '') ? 3072 : 767,
      columns: columns.filter(({ owner }) => owner === name).map(mysqlColumn),
      indexes: mysqlIndexes(indexParts.filter(({ owner }) => owner === name)),
    })),
  };
}

function mysqlColumn({
  name,
  type,
  maxLength,
  maxBytes,
  charset,
  nullable,
  fallback,
  extra,
}: MysqlColumn): ColumnFacts {
  return {
    name,
    type: String(type).toLowerCase(),
    maxLength,
    maxBytes,
    charset,
    nullable: nullable === 'YES',
    required: nullable === 'NO' && fallback === null && !/auto_increment|generated/i.test(extra),
    selfUpdating: /on update/i.test(extra),
  };
}

function mysqlIndexes(parts: MysqlIndexPart[]): IndexFacts[] {
  const indexes = new Map<string, IndexFacts>();
  for (const { name, part, nonUnique } of parts) {
    const index = indexes.get(name) ?? { unique: Number(nonUnique) === 0, columns: [] };
    index.columns.push(part ?? '');
    indexes.set(name, index);
  }
  return [...indexes.values()];
}

export async function readSqliteTables(manager: EntityManager): Promise<Tables> {
  const tables: TableFacts[] = [];
  for (const { name } of await manager.query<{ name: string }[]>(
    "SELECT name FROM sqlite_master WHERE type = 'table'",
  )) {
    const columns = await manager.query<SqliteColumn[]>('SELECT * FROM pragma_table_info(?)', [name]);
    const indexes = await manager.query<{ isUnique: number; parts: string }[]>(
      `SELECT list."unique" AS isUnique, (SELECT json_group_array(name) FROM pragma_index_info(list.name)) AS parts
       FROM pragma_index_list(?) AS list`,
      [name],
    );
    tables.push({
      name,
      transactional: true,
      maxKeyBytes: Infinity,
      columns: columns.map(sqliteColumn),
      indexes: indexes.map(({ isUnique, parts }) => ({
        unique: isUnique === 1,
        columns: JSON.parse(parts) as string[],
      })),
    });
  }
  return { tables, ignoresCase: true };
}

interface SqliteColumn {
  readonly name: string;
  readonly type: string;
  readonly notnull: number;
  readonly dflt_value: string | null;
}

function sqliteColumn({ name, type, notnull, dflt_value }: SqliteColumn): ColumnFacts {
  // SQLite ignores a declared length. We hold to it, so that the data can move to MySQL.
  const length = /char\((\d+)\)/i.exec(type)?.[1];
  return {
    name,
    type: type.toLowerCase().replace(/\(.*/, ''),
    maxLength: length === undefined ? null : Number(length),
    maxBytes: null,
    charset: null,
    nullable: notnull === 0,
    required: notnull === 1 && dflt_value === null,
    selfUpdating: false,
  };
}
