import { isUtf8 } from 'node:buffer';
import { readFlag, readText, UnstorableValueError } from '@perennial/platform/database';
import type { Cell, ColumnCapacity, Database, SqlValue, WallClock } from '@perennial/platform/database';
import type { CarriedColumn } from './copy-plan';

type Capacity<Kind> = ColumnCapacity & { readonly kind: Kind };
type Given = Exclude<Cell, null>;

const FLAG_WORD = /^\s*(t|true|y|yes|f|false|n|no)\s*$/i;
/** MySQL's way to say that there is no date, and a blank. */
const NO_DATE = /^(0000-00-00[ 0:.]*|\s*)$/;
/** Some installations write the last date for "never". A shift of zones would take it past what a DATETIME holds. */
const NEVER = { from: Date.UTC(9999, 11, 30), text: '9999-12-31 23:59:59' };

const figure = (number: number | bigint): string => number.toLocaleString('en');

/** Turns what one database holds into the value that means the same in another. Throws `UnstorableValueError` if there is none. */
export class Conversion {
  constructor(
    private readonly from: Pick<Database, 'dialect' | 'clock'>,
    private readonly targetClock: WallClock,
  ) {}

  valueOf(cell: Cell, { name, capacity }: CarriedColumn): SqlValue {
    if (cell === null) return null;
    switch (capacity.kind) {
      case 'text':
        return toText(name, cell, capacity);
      case 'bytes':
        return toBytes(name, cell, capacity);
      case 'integer':
        return toInteger(name, cell, capacity);
      case 'flag':
        return isFlagInOtherForm(cell) ? Number(readFlag(cell)) : toInteger(name, cell, capacity);
      case 'timestamp':
        return this.toTimestamp(name, cell, capacity);
      case 'datetime':
        return this.toDatetime(name, cell);
    }
  }

  private toTimestamp(column: string, cell: Given, { earliest, latest }: Capacity<'timestamp'>): SqlValue {
    if (isNoDate(cell)) return null;
    const instant = cell instanceof Date ? cell.getTime() : (this.creationTime(cell) ?? refuseDate(column));
    if (instant < earliest || instant > latest)
      refuse(column, 'is a date outside the years 1970 to 2038, which the column holds');
    return new Date(instant).toISOString().slice(0, 19).replace('T', ' ');
  }

  /** If an application's clock was ahead of the database's, a code would come back to life when its time arrives. */
  private creationTime(cell: Given): number | null {
    const { clock, dialect } = this.from;
    const stamped = clock.readStamped(cell);
    const isAhead = dialect === 'mysql' && stamped !== null && stamped > Date.now();
    return isAhead ? (clock.readPast(cell) ?? stamped) : stamped;
  }

  private toDatetime(column: string, cell: Given): SqlValue {
    if (isNoDate(cell)) return null;
    const { clock } = this.from;
    // The application wrote a TIMESTAMP as the database shows it, whichever instant that stands for.
    const instant =
      clock.read(cell instanceof Date ? clock.stamp(cell.getTime()) : cell) ?? refuseDate(column);
    return instant >= NEVER.from ? NEVER.text : this.targetClock.write(instant, 'datetime');
  }
}

/** No problem quotes the value, which may be a secret. */
function refuse(column: string, problem: string): never {
  throw new UnstorableValueError(column, problem);
}

function refuseDate(column: string): never {
  return refuse(column, 'is not a valid date');
}

function isNoDate(cell: Given): boolean {
  return typeof cell === 'string' && NO_DATE.test(cell);
}

function isFlagInOtherForm(cell: Given): boolean {
  return Buffer.isBuffer(cell) || (typeof cell === 'string' && FLAG_WORD.test(cell));
}

function toText(column: string, cell: Given, { characters, bytes }: Capacity<'text'>): string {
  if (Buffer.isBuffer(cell) && !isUtf8(cell)) refuse(column, 'is not valid UTF-8');
  const text = readText(cell) ?? refuse(column, 'is a date, and the column holds text');
  if (text.length > characters && [...text].length > characters)
    refuse(column, `has ${figure([...text].length)} characters, and the column holds ${figure(characters)}`);
  if (text.length * 3 > bytes) assertSize(column, Buffer.byteLength(text), bytes);
  return text;
}

function toBytes(column: string, cell: Given, { bytes }: Capacity<'bytes'>): Buffer {
  const value = Buffer.isBuffer(cell) ? cell : Buffer.from(String(cell));
  assertSize(column, value.length, bytes);
  return value;
}

function assertSize(column: string, bytes: number, most: number): void {
  if (bytes > most) refuse(column, `has ${figure(bytes)} bytes, and the column holds ${figure(most)}`);
}

/** As text where a double would round it. */
function toInteger(column: string, cell: Given, { min, max }: Capacity<'integer' | 'flag'>): SqlValue {
  const text = readText(cell)?.trim();
  if (text === '') return null;
  const [, digits] = /^([-+]?\d+)(?:\.0*)?$/.exec(text ?? '') ?? [];
  const number = BigInt(digits ?? refuse(column, 'is not a whole number'));
  if (number < min || number > max)
    refuse(column, `is outside the column's range, ${figure(min)} to ${figure(max)}`);
  return Number.isSafeInteger(Number(number)) ? Number(number) : String(number);
}
