import { In, Not } from 'typeorm';
import { LockedError } from '@perennial/platform/database';
import type { Where } from './issued-table';

const MAX_HELD = 100;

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
      held = error;
    }
  }
  if (held) throw held;
}
