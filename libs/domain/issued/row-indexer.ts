import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { And, In, IsNull, LessThan, MoreThan, Not } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { Database, lockRows, placeholders } from '@perennial/platform/database';
import type { SqlValue } from '@perennial/platform/database';
import { AuthenticationCodec, tokenKey } from '@perennial/formats/spring';
import { hasExpired } from './authentication';
import { derivedColumnsOf, NEVER } from './derived-columns';
import { HeldRows, leaving } from './held-rows';
import type { IssuedTable, Reading, Where } from './issued-table';
import { covers, ownerOf } from './owner';
import type { Owner } from './owner';

type Assignments = Record<string, SqlValue>;

interface CatchUp {
  readonly onProgress?: (rows: number) => void;
  readonly signal?: AbortSignal;
  readonly owner?: Owner;
}

const BATCH = 200;
const MAX_NAME_LENGTH = 256;

/** Fills in the derived columns of the rows that Spring wrote. */
@Injectable()
export class RowIndexer {
  /** Marks an unreadable row. It depends on the one setting that can make a row readable, so a change retries them. */
  private readonly unreadable: number;

  constructor(
    private readonly database: Database,
    codec: AuthenticationCodec,
  ) {
    const field = codec.principalNameField;
    this.unreadable = field === undefined ? -1 : -2 - Number.parseInt(tokenKey(field).slice(0, 8), 16);
  }

  /**
   * Call before any query by owner or expiry. It is one index look-up when there is nothing to do. A row that somebody
   * holds is passed over. If it is `owner`'s, it is waited for, and in the end that throws `OwnersLeftError`.
   */
  async catchUp(table: IssuedTable, { onProgress, signal, owner }: CatchUp = {}): Promise<void> {
    const { database } = this;
    const held = new HeldRows();
    const load = (manager: EntityManager, keys: string[]): Promise<Reading[]> =>
      table.load(manager, { [table.keyColumn]: In(keys) });
    const index = (keys: string[], patienceMs?: number): Promise<number> =>
      database.transaction(
        async (transaction) => {
          await lockRows(transaction, table.name, table.keyColumn, keys);
          await this.write(transaction, table, await load(transaction, keys));
          return keys.length;
        },
        { patienceMs },
      );
    for (let [total, previous] = [0, '']; !signal?.aborted;) {
      const pending = this.pending(table).map((where) => ({ ...where, ...held.excluded(table.keyColumn) }));
      const keys = await database.session((manager) =>
        table.values(manager, table.keyColumn, pending, BATCH),
      );
      // A key that is not valid text cannot be addressed, and would come up for ever.
      if (keys.length === 0 || keys.join() === previous) break;
      previous = keys.join();
      for await (const count of held.pass(keys, String, (some) => index(some, 0))) total += count;
      onProgress?.(total);
    }
    if (!owner || held.keys.length === 0) return;
    const whose = (reading: Reading): Owner =>
      reading.issued ? ownerOf(reading.issued.authentication) : table.ownerFromColumns(reading);
    const owned = (await database.session((manager) => load(manager, held.keys))).filter((reading) =>
      covers(owner, whose(reading)),
    );
    if (owned.length > 0)
      await index(owned.map(({ row }) => String(row[table.keyColumn]))).catch(leaving(owned.map(whose)));
  }

  /** Derives the columns of these rows anew, in one statement. */
  async write(transaction: EntityManager, table: IssuedTable, readings: Reading[]): Promise<void> {
    const rows = [...groupByKey(table, readings)].map(([key, twins]) => ({
      key,
      assignments: this.assignments(table, twins),
    }));
    const [first] = rows;
    if (!first) return;
    const values: SqlValue[] = [];
    const clauses = Object.keys(first.assignments).map((column) => {
      for (const { key, assignments } of rows) values.push(Buffer.from(key), assignments[column] ?? null);
      return `${column} = CASE ${this.database.bytesOf(table.keyColumn)} ${'WHEN ? THEN ? '.repeat(rows.length)}ELSE ${column} END`;
    });
    const untouched =
      this.database.schema
        .table(table.name)
        ?.selfUpdatingColumns.map((column) => `\`${column}\` = \`${column}\``) ?? [];
    await transaction.query(
      `UPDATE ${table.name} SET ${[...clauses, ...untouched].join(', ')} WHERE ${table.keyColumn} IN ${placeholders(rows.length)}`,
      [...values, ...rows.map(({ key }) => key)],
    );
  }

  private pending(table: IssuedTable): Where[] {
    const states = [IsNull(), LessThan(this.unreadable), And(MoreThan(this.unreadable), LessThan(0))];
    return states.map((state) => ({ perennial_expires_at: state, [table.keyColumn]: Not(IsNull()) }));
  }

  /** Rows that share a key share the values of the one that lasts longest, so that purging spares them all. */
  private assignments(table: IssuedTable, twins: [Reading, ...Reading[]]): Assignments {
    const lifetime = ({ issued }: Reading): number => (!issued ? Date.now() : (issued.expiresAt ?? NEVER));
    const reading = twins.reduce((best, twin) => (lifetime(twin) > lifetime(best) ? twin : best));
    const { issued, row } = reading;
    const owner = table.ownerFromColumns(reading);
    const derived = issued
      ? derivedColumnsOf(issued.authentication, issued.expiresAt)
      : {
          perennial_expires_at: this.unreadable,
          perennial_client_id: owner.clientId,
          perennial_user_name: owner.userName,
          perennial_login_id: null,
        };
    const fitting = Object.entries(derived).map(
      ([column, value]: [string, SqlValue | undefined]): [string, SqlValue] => [
        column,
        typeof value === 'string' && [...value].length > MAX_NAME_LENGTH ? null : (value ?? null),
      ],
    );
    const id =
      table.idColumn === table.keyColumn
        ? {}
        : { [table.idColumn]: (row[table.idColumn] as string | null) ?? randomUUID() };
    return { ...Object.fromEntries(fitting), ...id };
  }
}

export function groupByKey<R extends Reading>(table: IssuedTable, readings: R[]): Map<string, [R, ...R[]]> {
  const groups = new Map<string, [R, ...R[]]>();
  for (const reading of readings) {
    const key = String(reading.row[table.keyColumn]);
    if (!groups.get(key)?.push(reading)) groups.set(key, [reading]);
  }
  return groups;
}

export function isDead({ issued }: Reading): boolean {
  return issued !== undefined && hasExpired(issued);
}
