import { In, IsNull, Raw } from 'typeorm';
import type { EntityManager, EntityTarget, FindOptionsWhere, ObjectLiteral } from 'typeorm';
import { deleteRows, lookUpBy, selectRows, whereIn } from '@perennial/platform/database';
import type { Database, KeyedStatements, SqlValue } from '@perennial/platform/database';
import type { Log } from '@perennial/platform/observability';
import { AmbiguousUserError, UnreadableBlobError } from '@perennial/formats/spring';
import type { TokenOrCode } from './authentication';
import type { Owner } from './owner';

/** One row, decoded if it can be. */
export interface Reading<Item extends TokenOrCode = TokenOrCode, Row = ObjectLiteral> {
  readonly row: Row;
  readonly issued?: Item;
  readonly problem?: UnreadableBlobError;
}

/** By the derived columns. */
export interface OwnedRow {
  readonly id: string;
  readonly owner: Owner;
}

/** Reads within the transaction of `statements`, or without them what is committed. */
type Finder<Found> = (key: string, statements?: KeyedStatements) => Promise<Found[]>;

export type Where = FindOptionsWhere<ObjectLiteral>;

const SCAN_BATCH = 200;

/** One of the three tables that hold tokens and codes. Says how to find and decode its rows. */
export abstract class IssuedTable<
  Item extends TokenOrCode = TokenOrCode,
  Row extends ObjectLiteral = ObjectLiteral,
> {
  abstract readonly name: string;
  abstract readonly entity: EntityTarget<ObjectLiteral>;
  /** The column by which Spring finds a row. It may hold duplicates. */
  abstract readonly keyColumn: string;
  /** The column that names a row in logs and the admin API. It is of no use as a credential. */
  abstract readonly idColumn: string;
  protected abstract readonly columns: readonly string[];

  constructor(
    protected readonly database: Database,
    private readonly log: Pick<Log, 'warnOnce'>,
  ) {}

  /** Throws `UnreadableBlobError`. */
  protected abstract decode(row: Row): Item;

  /** Extra values to select, as SQL over the alias `r`. */
  protected computed(): Record<string, string> {
    return {};
  }

  /** Whom the plain columns name, which is all there is to know of an unreadable row. */
  ownerFromColumns({ problem }: Reading<Item, Row>): Owner {
    return problem instanceof AmbiguousUserError ? { clientId: problem.clientId } : {};
  }

  protected readRows(_manager: EntityManager, rows: Row[]): Promise<Reading<Item, Row>[]> {
    return Promise.resolve(rows.map((row) => this.read(row)));
  }

  protected read(row: Row, decode: (row: Row) => Item = (each) => this.decode(each)): Reading<Item, Row> {
    try {
      return { row, issued: decode(row) };
    } catch (error) {
      if (error instanceof UnreadableBlobError) return { row, problem: error };
      throw error;
    }
  }

  /** What the readable rows hold. The others are logged and left alone. */
  protected usable(readings: Reading<Item, Row>[]): Item[] {
    const items: Item[] = [];
    for (const { row, issued, problem } of readings) {
      if (issued) items.push(issued);
      else {
        const fields = {
          table: this.name,
          id: row[this.idColumn] as string | null,
          reason: problem?.message,
        };
        this.log.warnOnce(
          `${this.name} ${fields.id}`,
          'A stored row is unreadable, so its token is invalid',
          fields,
        );
      }
    }
    return items;
  }

  async load(manager: EntityManager, where: Where): Promise<Reading<Item, Row>[]> {
    const selection = { columns: this.presentColumns(), computed: this.computed(), where };
    return this.readRows(manager, await selectRows<ObjectLiteral, Row>(manager, this.entity, selection));
  }

  async findOwned(manager: EntityManager, owner: Owner): Promise<Item[]> {
    return this.usable(await this.load(manager, this.ownedBy(owner)));
  }

  /** The values of one column, read from an index where possible. */
  async values(
    manager: EntityManager,
    column: string,
    where: Where | Where[],
    limit: number,
    ordered = false,
  ): Promise<string[]> {
    const rows = await selectRows(manager, this.entity, {
      columns: [column],
      where,
      limit,
      orderBy: ordered ? [column] : [],
    });
    return rows.map((row) => row[column] as string);
  }

  async remove(transaction: EntityManager, where: Where): Promise<number> {
    return (await transaction.delete(this.entity, where)).affected ?? 0;
  }

  async ownedRows(manager: EntityManager, where: Where, limit?: number): Promise<OwnedRow[]> {
    const columns = [this.idColumn, 'perennial_client_id', 'perennial_user_name'];
    const rows = await selectRows(manager, this.entity, { columns, where, limit });
    return rows.map((row) => ({
      id: String(row[this.idColumn]),
      owner: {
        clientId: (row.perennial_client_id as string | null) ?? undefined,
        userName: row.perennial_user_name as string | null,
      },
    }));
  }

  removeBy(transaction: EntityManager, column: string, keys: readonly string[]): Promise<number> {
    return deleteRows(transaction, this.name, column, keys);
  }

  /** Finds rows by one column. `select` is a SELECT up to its WHERE, with that column among its columns. */
  protected finderBy(select: string, column: string & keyof Row): Finder<Reading<Item, Row>> {
    const outsideTransaction = lookUpBy<Reading<Item, Row>>(
      ({ row }) => row[column],
      (keys) => this.query(...whereIn(select, column, keys)),
    );
    return (key, statements) =>
      statements
        ? statements
            .select<Row>(select, column, key)
            .then((rows) => this.readRows(statements.transaction, rows))
        : outsideTransaction(key);
  }

  /** Runs a SELECT outside any transaction. */
  protected query(sql: string, values: readonly SqlValue[]): Promise<Reading<Item, Row>[]> {
    return this.database.session(async (manager) =>
      this.readRows(manager, await this.database.executeIn<Row>(manager, sql, values)),
    );
  }

  /** What `load` selects, and the connection's zone, as SQL up to its WHERE. */
  protected selection(): string {
    return `SELECT ${this.selected().join(', ')}${this.database.andZone} FROM ${this.name} AS r`;
  }

  /** Every row, in constant memory. Works before any migration. */
  async *readAll(): AsyncIterable<Reading<Item, Row>> {
    if (!this.database.schema.table(this.name)) return;
    const rows: Row[] = [];
    const drain = (): Promise<Reading<Item, Row>[]> =>
      this.database.session((manager) => this.readRows(manager, rows.splice(0)), { timeoutMs: Infinity });
    for await (const row of this.database.scan<Row>(this.name, this.selected())) {
      if (rows.push(row) === SCAN_BATCH) yield* await drain();
    }
    yield* await drain();
  }

  withIds(ids: readonly string[]): Where {
    return { [this.idColumn]: In([...ids]) };
  }

  /** Matches only rows whose derived columns are filled in: see `RowIndexer.catchUp`. */
  ownedBy({ clientId, userName, loginId }: Owner): Where {
    const exactly = (column: string, value: string | null | undefined): Where =>
      value === undefined
        ? {}
        : { [column]: value === null ? IsNull() : this.database.exactly(this.name, column, value) };
    return {
      ...(typeof userName === 'string' && clientId !== undefined
        ? this.withoutIndex('perennial_client_id', clientId)
        : exactly('perennial_client_id', clientId)),
      ...exactly('perennial_user_name', userName),
      ...exactly('perennial_login_id', loginId),
    };
  }

  /** Refuses a row that the table would not store whole. */
  protected checked<T extends object>(row: T): T {
    this.database.schema.table(this.name)?.assertFits(row);
    return row;
  }

  /** Given both, SQLite would take the client's index over the user's, and read every token of the client. */
  private withoutIndex(column: string, value: string): Where {
    const { database } = this;
    const sql = (name: string): string =>
      `${database.bytesOf(name)} = ${database.bytesOf(`:exact_${column}`)}`;
    return { [column]: Raw(sql, { [`exact_${column}`]: value }) };
  }

  private selected(): string[] {
    const computed = Object.entries(this.computed()).map(([name, sql]) => `${sql} AS ${name}`);
    return [...this.presentColumns().map((column) => `r.${column} AS ${column}`), ...computed];
  }

  private presentColumns(): string[] {
    const table = this.database.schema.table(this.name);
    return this.columns.filter((column) => table?.column(column));
  }
}
