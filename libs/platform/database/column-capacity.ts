import type { Database, Dialect } from './database';
import { readServerVariables } from './server-variables';

/** What a column is for, and what it can hold on one engine. */
export type ColumnCapacity =
  | {
      readonly kind: 'text';
      readonly characters: number;
      readonly bytes: number;
      readonly ignoresCase: boolean;
    }
  | { readonly kind: 'bytes'; readonly bytes: number }
  | { readonly kind: 'integer' | 'flag'; readonly min: bigint; readonly max: bigint }
  /** By the database's clock, between two instants. */
  | { readonly kind: 'timestamp'; readonly earliest: number; readonly latest: number }
  /** By the application's clock. */
  | { readonly kind: 'datetime' };

const SIZES: Record<string, number> = { TINY: 2 ** 8, '': 2 ** 16, MEDIUM: 2 ** 24, LONG: 2 ** 32 };
const BITS: Record<string, number> = { TINY: 8, SMALL: 16, MEDIUM: 24, '': 32, BIG: 64 };
/** SQLite's limit on a row, and so on a value. */
const SQLITE_ROW_BYTES = 500_000_000;
/** For a statement's header, and the types and lengths of its values. */
const PACKET_OVERHEAD = 1024;

/** Reads MySQL's declaration for either engine, as SQLite's tell less apart and limit nothing. */
export function capacityOf(declaration: string, dialect: Dialect): ColumnCapacity {
  const limit = (inMysql: number, inSqlite: number = Infinity): number =>
    dialect === 'mysql' ? inMysql : inSqlite;
  const [, size = '', type, length] =
    /^(TINY|SMALL|MEDIUM|LONG|BIG)?([A-Z]+)(?:\((\d+)\))?/.exec(declaration) ?? [];
  const bytes = limit((SIZES[size] ?? 0) - 1);
  const ignoresCase = declaration.includes('_general_ci');
  switch (type) {
    case 'VARCHAR':
      return { kind: 'text', characters: limit(Number(length)), bytes: Infinity, ignoresCase };
    case 'TEXT':
      return { kind: 'text', characters: Infinity, bytes, ignoresCase };
    case 'BLOB':
      return { kind: 'bytes', bytes };
    case 'INT': {
      const bound = 2n ** BigInt(limit(BITS[size] ?? 0, 64) - 1);
      const isSerial = declaration.includes('AUTO_INCREMENT');
      // MySQL takes a 0 there as a request for the next number.
      const min = isSerial && dialect === 'mysql' ? 1n : -bound;
      return { kind: length === '1' ? 'flag' : 'integer', min, max: bound - 1n };
    }
    case 'TIMESTAMP':
      return { kind: 'timestamp', earliest: limit(1000, -Infinity), latest: limit((2 ** 31 - 1) * 1000) };
    case 'DATETIME':
      return { kind: 'datetime' };
    default:
      throw new Error(`What a column of the type ${declaration} can hold is not known`);
  }
}

/** The most bytes of values that one statement can carry. */
export async function readStatementCapacity(database: Database): Promise<number> {
  if (database.dialect === 'sqlite') return SQLITE_ROW_BYTES;
  const variables = await database.session((manager) =>
    readServerVariables(manager, 'SESSION', 'max_allowed_packet'),
  );
  return Number(variables.max_allowed_packet) - PACKET_OVERHEAD;
}
