import { Injectable } from '@nestjs/common';
import { In } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { Database, lockRows, selectRows } from '@perennial/platform/database';
import type { KeyedStatements } from '@perennial/platform/database';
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

  private readonly byTokenId = this.finderBy(SELECT, 'token_id');

  constructor(
    database: Database,
    log: Log,
    private readonly codec: AuthenticationCodec,
  ) {
    super(database, log);
  }

  async findByValue(value: string, statements?: KeyedStatements): Promise<StoredRefreshToken | undefined> {
    const readings = await this.byTokenId(tokenKey(value), statements);
    return this.usable(readings).find(({ token }) => token.value === value);
  }

  /** Whether it is stored. If so, it stays until the transaction ends. */
  async hold(value: string, statements: KeyedStatements): Promise<boolean> {
    const select = `SELECT token_id FROM ${this.name}`;
    return (await statements.selectForUpdate(select, 'token_id', tokenKey(value))).length > 0;
  }

  insert(stored: StoredRefreshToken, statements: KeyedStatements): Promise<void> {
    return statements.insert(this.name, this.toRow(stored));
  }

  async rewrite(stored: StoredRefreshToken, { transaction }: KeyedStatements): Promise<void> {
    const row = this.toRow(stored);
    await lockRows(transaction, this.name, 'token_id', [row.token_id]);
    await transaction.update(RefreshTokenEntity, { token_id: row.token_id }, row);
  }

  removeByValue(value: string, statements: KeyedStatements): Promise<void> {
    return statements.delete(this.name, 'token_id', tokenKey(value));
  }

  /** Extra fields are stored with the access token alone. Call this before removing one, or they are lost. */
  async keepInformationOf(
    accessTokens: readonly StoredAccessToken[],
    statements: KeyedStatements,
  ): Promise<void> {
    for (const { refreshToken, information } of accessTokens.map(({ token }) => token)) {
      const stored =
        refreshToken && information.stored && (await this.findByValue(refreshToken.value, statements));
      if (!stored || hasExpired(stored)) continue;
      const notes = { ...stored.authentication.notes, information };
      await this.rewrite({ ...stored, authentication: { ...stored.authentication, notes } }, statements);
    }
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
