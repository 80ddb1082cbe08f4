import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { EntityManager, FindOptionsWhere } from 'typeorm';
import { Database, lookUpBy, whereIn } from '@perennial/platform/database';
import type { StatementBatch } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import { AuthenticationCodec } from '@perennial/formats/spring';
import { derivedColumnsOf, IssuedTable } from '@perennial/domain/issued';
import type { Authentication, TokenOrCode, Reading } from '@perennial/domain/issued';
import { CODE_TABLE, CodeEntity } from './code.entity';

export type StoredCode = TokenOrCode;

type CodeRow = CodeEntity & { readonly created_seconds?: number | string | null };

const LIFETIME_MS = 10 * 60_000;
const CLOCK_SKEW_MS = 2 * 60_000;

@Injectable()
export class CodeStore extends IssuedTable<StoredCode, CodeRow> {
  readonly name: string = CODE_TABLE;
  readonly entity: typeof CodeEntity = CodeEntity;
  readonly keyColumn: string = 'code';
  readonly idColumn: string = 'perennial_id';
  protected readonly columns: string[] = [
    'code',
    'authentication',
    'create_time',
    'perennial_id',
    'perennial_expires_at',
  ];

  private readonly byCode = lookUpBy<Reading<StoredCode, CodeRow>>(
    ({ row }) => row.code,
    (codes) => this.query(...whereIn(this.selection(), 'r.code', codes)),
  );

  constructor(
    database: Database,
    log: Log,
    private readonly codec: AuthenticationCodec,
  ) {
    super(database, log);
  }

  async find(code: string): Promise<StoredCode | undefined> {
    const canBeThere = !this.database.schema.table(CODE_TABLE)?.column('code')?.problemWith(code);
    return canBeThere ? this.usable(await this.byCode(code))[0] : undefined;
  }

  async insert(batch: StatementBatch, code: string, granted: Authentication): Promise<void> {
    const { clock } = this.database;
    await batch.once('clock', (manager) => clock.follow(manager));
    const now = Date.now();
    const authentication = { ...granted, notes: { ...granted.notes, issuedAt: now } };
    await batch.insert(
      CODE_TABLE,
      this.checked({
        code,
        authentication: this.codec.encode(authentication),
        create_time: clock.stamp(now),
        perennial_id: randomUUID(),
        ...derivedColumnsOf(authentication, now + LIFETIME_MS),
      }),
    );
  }

  /** Removes a code that has been found. False if somebody else was first, Spring included. */
  take(batch: StatementBatch, code: string): Promise<boolean> {
    return batch.take(CODE_TABLE, 'code', code);
  }

  withCode(code: string): FindOptionsWhere<CodeEntity> {
    return { code: this.database.exactly(CODE_TABLE, 'code', code) };
  }

  protected override computed(): Record<string, string> {
    return this.isZoneless ? {} : { created_seconds: this.database.epochSecondsOf('r.create_time') };
  }

  protected override async readRows(
    manager: EntityManager,
    rows: CodeRow[],
  ): Promise<Reading<StoredCode, CodeRow>[]> {
    if (rows.length > 0) await this.database.clock.follow(manager, rows[0]);
    return super.readRows(manager, rows);
  }

  protected decode(row: CodeRow): StoredCode {
    const authentication = this.codec.decode(row.authentication);
    const { issuedAt } = authentication.notes;
    // Our own codes note their instant, which no change of clocks can blur. Only an edited row is older than that.
    const isAsIssued = issuedAt !== undefined && this.database.clock.isStampOf(row.create_time, issuedAt);
    const createdAt = isAsIssued ? issuedAt : Math.min(this.creationTime(row), issuedAt ?? Infinity);
    return { authentication, expiresAt: createdAt + LIFETIME_MS };
  }

  /** A TIMESTAMP is an instant; a DATETIME is only what some clock showed. */
  private get isZoneless(): boolean {
    return this.database.schema.table(CODE_TABLE)?.column('create_time')?.facts.type !== 'timestamp';
  }

  /** A code of unknown age counts as old. */
  private creationTime(row: CodeRow): number {
    if (!this.isZoneless) {
      const stamped = Number(row.created_seconds ?? 0) * 1000;
      return stamped <= Date.now() + CLOCK_SKEW_MS ? stamped : 0;
    }
    // A DATETIME can stand for several instants. The reading that was indexed holds, or the code would
    // come back to life when the next one arrives.
    const indexedExpiry = Number(row.perennial_expires_at ?? 0);
    const indexed = indexedExpiry > 0 ? indexedExpiry - LIFETIME_MS : Infinity;
    return Math.min(this.database.clock.readPast(row.create_time) ?? 0, indexed);
  }
}
