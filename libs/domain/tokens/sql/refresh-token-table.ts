import { Injectable } from '@nestjs/common';
import { In } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { Database, lockRows, lookUpBy, selectRows, whereIn } from '@perennial/platform/database';
import type { StatementBatch } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import {
  AmbiguousUserError,
  AuthenticationCodec,
  decodeRefreshToken,
  encodeRefreshToken,
  tokenKey,
} from '@perennial/formats/spring';
import type { NameEvidence } from '@perennial/formats/spring';
import { derivedColumnsOf, hasExpired, IssuedTable } from '@perennial/domain/issued';
import type { Reading } from '@perennial/domain/issued';
import type { StoredAccessToken, StoredRefreshToken } from '../token';
import {
  ACCESS_TOKEN_TABLE,
  AccessTokenEntity,
  REFRESH_TOKEN_TABLE,
  RefreshTokenEntity,
} from './token.entity';

type RefreshReading = Reading<StoredRefreshToken, RefreshTokenEntity>;

const SELECT = `SELECT token_id, token, authentication, perennial_user_name FROM ${REFRESH_TOKEN_TABLE}`;

@Injectable()
export class RefreshTokenTable extends IssuedTable<StoredRefreshToken, RefreshTokenEntity> {
  readonly name: string = REFRESH_TOKEN_TABLE;
  readonly entity: typeof RefreshTokenEntity = RefreshTokenEntity;
  readonly keyColumn: string = 'token_id';
  readonly idColumn: string = 'token_id';
  protected readonly columns: string[] = [
    'token_id',
    'token',
    'authentication',
    'create_time',
    'perennial_user_name',
  ];

  private readonly byTokenId = lookUpBy<RefreshReading>(
    ({ row }) => row.token_id,
    (ids) => this.database.session((manager) => this.withIdsIn(manager, ids)),
  );

  constructor(
    database: Database,
    log: Log,
    private readonly codec: AuthenticationCodec,
  ) {
    super(database, log);
  }

  /** Outside any transaction, and sharing a statement with other requests. */
  async peek(value: string): Promise<StoredRefreshToken | undefined> {
    return this.withValue(await this.byTokenId(tokenKey(value)), value);
  }

  async find(manager: EntityManager, value: string): Promise<StoredRefreshToken | undefined> {
    return this.withValue(await this.withIdsIn(manager, [tokenKey(value)]), value);
  }

  async findIn(batch: StatementBatch, value: string): Promise<StoredRefreshToken | undefined> {
    const rows = await batch.select<RefreshTokenEntity>(SELECT, 'token_id', tokenKey(value));
    return this.withValue(await this.readRows(batch.manager, rows), value);
  }

  /** Whether it is stored. If so, it stays until the transaction ends. */
  async hold(batch: StatementBatch, value: string): Promise<boolean> {
    const rows = await batch.selectForUpdate(
      `SELECT token_id FROM ${this.name}`,
      'token_id',
      tokenKey(value),
    );
    return rows.length > 0;
  }

  add(batch: StatementBatch, stored: StoredRefreshToken): void {
    batch.insert(this.name, this.toRow(stored));
  }

  insert(transaction: EntityManager, stored: StoredRefreshToken): Promise<void> {
    return this.insertRow(transaction, this.toRow(stored));
  }

  async rewrite(transaction: EntityManager, stored: StoredRefreshToken): Promise<void> {
    const row = this.toRow(stored);
    await lockRows(transaction, this.name, 'token_id', [row.token_id]);
    await transaction.update(RefreshTokenEntity, { token_id: row.token_id }, row);
  }

  async removeByValue(transaction: EntityManager, value: string): Promise<void> {
    await this.removeBy(transaction, 'token_id', [tokenKey(value)]);
  }

  /** Extra fields are stored with the access token alone. Call this before removing one, or they are lost. */
  async keepInformationOf(
    transaction: EntityManager,
    accessTokens: readonly StoredAccessToken[],
  ): Promise<void> {
    for (const { refreshToken, information } of accessTokens.map(({ token }) => token)) {
      const stored = refreshToken && information.stored && (await this.find(transaction, refreshToken.value));
      if (!stored || hasExpired(stored)) continue;
      const { authentication } = stored;
      await this.rewrite(transaction, {
        ...stored,
        authentication: { ...authentication, notes: { ...authentication.notes, information } },
      });
    }
  }

  private async withIdsIn(manager: EntityManager, ids: string[]): Promise<RefreshReading[]> {
    return this.readRows(
      manager,
      await this.database.executeIn<RefreshTokenEntity>(manager, ...whereIn(SELECT, 'token_id', ids)),
    );
  }

  private withValue(readings: RefreshReading[], value: string): StoredRefreshToken | undefined {
    return this.usable(readings).find(({ token }) => token.value === value);
  }

  private toRow({ token, authentication }: StoredRefreshToken): RefreshTokenEntity {
    return this.checked({
      token_id: tokenKey(token.value),
      token: encodeRefreshToken(token),
      authentication: this.codec.encode(authentication),
      ...derivedColumnsOf(authentication, token.expiresAt),
    });
  }

  protected decode(row: RefreshTokenEntity, evidence: NameEvidence = {}): StoredRefreshToken {
    const token = decodeRefreshToken(row.token);
    const authentication = this.codec.decode(row.authentication, {
      derivedName: row.perennial_user_name,
      ...evidence,
    });
    this.codec.keepSource(authentication, row.authentication as Buffer);
    return { token, authentication, expiresAt: token.expiresAt };
  }

  /** This table has no `user_name`. For an application's principal class, the access token's row supplies it. */
  protected override async readRows(
    manager: EntityManager,
    rows: RefreshTokenEntity[],
  ): Promise<RefreshReading[]> {
    const readings = await super.readRows(manager, rows);
    const isDoubtful = ({ issued, problem }: RefreshReading): boolean =>
      issued?.authentication.user?.nameIsInferred ?? problem instanceof AmbiguousUserError;
    const ids = readings.filter(isDoubtful).map(({ row }) => row.token_id);
    if (ids.length === 0 || !this.database.schema.table(ACCESS_TOKEN_TABLE)?.hasIndexOn(['refresh_token']))
      return readings;
    const linked = await selectRows(manager, AccessTokenEntity, {
      columns: ['refresh_token', 'user_name', 'authentication_id'],
      where: { refresh_token: In(ids) },
    });
    return readings.map((reading) => {
      const access = linked.find((row) => row.refresh_token === reading.row.token_id);
      return access
        ? this.read(reading.row, (row) =>
            this.decode(row, { userName: access.user_name, authenticationId: access.authentication_id }),
          )
        : reading;
    });
  }
}
