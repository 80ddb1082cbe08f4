import { In, Not } from 'typeorm';
import { LockedError } from '@perennial/platform/database';
import type { Where } from './issued-table';
import type { Owner } from './owner';

const MAX_HELD = 100;

/** All the work is done, but for that on the rows of these owners. */
export class OwnersLeftError extends LockedError {
  constructor(readonly owners: readonly Owner[]) {
    super('Some rows are locked, and have to wait');
  }
}

/** Lets work on many rows go on past the few that somebody else holds locked. */
export class HeldRows {
  readonly keys: string[] = [];

  /** Leaves out those that have been met. */
  excluded(column: string): Where {
    return this.keys.length === 0 ? {} : { [column]: Not(In(this.keys)) };
  }

  /** Halves the rows until a held one is alone, and then passes it over. */
  async *pass<Row, T>(
    rows: Row[],
    keyOf: (row: Row) => string,
    work: (rows: Row[]) => Promise<T>,
  ): AsyncIterable<T> {
    try {
      yield await work(rows);
    } catch (error) {
      if (!(error instanceof LockedError) || this.keys.length >= MAX_HELD) throw error;
      if (rows.length === 1) return void this.keys.push(...rows.map(keyOf));
      const half = rows.length >> 1;
      yield* this.pass(rows.slice(0, half), keyOf, work);
      yield* this.pass(rows.slice(half), keyOf, work);
    }
  }
}

/** One part after the other. A row that is held stops only its own part, and is reported when the rest is done. */
export async function* pastHeldRows<T>(
  parts: Iterable<AsyncIterable<T> | (() => Promise<void>)>,
): AsyncIterable<T> {
  let held: LockedError | undefined;
  for (const part of parts) {
    try {
      if (typeof part === 'function') await part();
      else yield* part;
    } catch (error) {
      if (!(error instanceof LockedError)) throw error;
      held = held ? joined(held, error) : error;
    }
  }
  if (held) throw held;
}

/** A part that names no owners may have left anybody's rows. */
function joined(first: LockedError, second: LockedError): LockedError {
  if (!(first instanceof OwnersLeftError)) return first;
  return second instanceof OwnersLeftError
    ? new OwnersLeftError([...first.owners, ...second.owners])
    : second;
}

/** For work that concerns these owners alone. */
export function leaving(owners: readonly Owner[]): (error: unknown) => never {
  return (error) => {
    throw error instanceof LockedError ? new OwnersLeftError(owners) : error;
  };
}
