import { Inject, Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import {
  Batcher,
  bytesOfRow,
  Database,
  insertionOf,
  LockedError,
  lockRows,
  lookUpBy,
  whereIn,
} from '@perennial/platform/database';
import type { StatementBatch } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import {
  AuthenticationCodec,
  decodeAccessToken,
  encodeAccessToken,
  tokenKey,
} from '@perennial/formats/spring';
import { derivedColumnsOf, IssuedTable } from '@perennial/domain/issued';
import type { Owner, Reading } from '@perennial/domain/issued';
import type { StoredAccessToken } from '../token';
import { ACCESS_TOKEN_TABLE, AccessTokenEntity } from './token.entity';

type AccessReading = Reading<StoredAccessToken, AccessTokenEntity>;

const SELECT = `SELECT token_id, token, authentication_id, user_name, authentication, refresh_token FROM ${ACCESS_TOKEN_TABLE}`;
const SELECT_KEYS = `SELECT authentication_id, refresh_token FROM ${ACCESS_TOKEN_TABLE}`;
const INSERTS = { size: 32, concurrency: 2, waiting: 10_000, bytesOf: bytesOfRow };

@Injectable()
export class AccessTokenTable extends IssuedTable<StoredAccessToken, AccessTokenEntity> {
  readonly name: string = ACCESS_TOKEN_TABLE;
  readonly entity: typeof AccessTokenEntity = AccessTokenEntity;
  readonly keyColumn: string = 'token_id';
  readonly idColumn: string = 'token_id';
  protected readonly columns: string[] = [
    'token_id',
    'token',
    'authentication_id',
    'user_name',
    'client_id',
    'authentication',
    'create_time',
  ];

  private readonly byTokenId = this.lookUp('token_id');
  private readonly byKey = this.lookUp('authentication_id');
  private readonly byRefreshToken = this.lookUp('refresh_token');
  private readonly inserts = new Batcher((rows: AccessTokenEntity[]) => this.insertAll(rows), INSERTS);

  constructor(
    database: Database,
    @Inject(Log) log: Pick<Log, 'warnOnce'>,
    private readonly codec: AuthenticationCodec,
  ) {
    super(database, log);
  }

  async findByValue(value: string): Promise<StoredAccessToken | undefined> {
    return this.usable(await this.byTokenId(tokenKey(value))).find(({ token }) => token.value === value);
  }

  /** Outside any transaction, and sharing a statement with other requests. */
  async peekByKey(key: string): Promise<StoredAccessToken[]> {
    return this.usable(await this.byKey(key));
  }

  async peekByRefreshToken(value: string): Promise<StoredAccessToken[]> {
    const tokens = this.usable(await this.byRefreshToken(tokenKey(value)));
    return tokens.filter(({ token }) => token.refreshToken?.value === value);
  }

  async findByKey(
    transaction: EntityManager,
    key: string,
  ): Promise<{ tokens: StoredAccessToken[]; isKeyTaken: boolean }> {
    const rows = await transaction.query<AccessTokenEntity[]>(`${SELECT} WHERE authentication_id = ?`, [key]);
    return { tokens: this.usable(rows.map((row) => this.read(row))), isKeyTaken: rows.length > 0 };
  }

  /** Also tells whether some other row is under `key`. */
  async findByRefreshToken(
    batch: StatementBatch,
    value: string,
    key?: string,
  ): Promise<{ tokens: StoredAccessToken[]; isKeyTaken: boolean }> {
    const id = tokenKey(value);
    const own = await batch.selectForUpdate<AccessTokenEntity>(SELECT, 'refresh_token', id);
    const holders =
      key === undefined ||
      (own.length > 0 && own.every((row) => row.authentication_id === key) && this.hasUniqueKeys)
        ? []
        : await batch.select<AccessTokenEntity>(SELECT_KEYS, 'authentication_id', key);
    return {
      tokens: this.usable(own.map((row) => this.read(row))),
      isKeyTaken: holders.some((row) => row.refresh_token !== id),
    };
  }

  add(batch: StatementBatch, stored: StoredAccessToken): void {
    batch.insert(this.name, this.toRow(stored));
  }

  insert(transaction: EntityManager, stored: StoredAccessToken): Promise<void> {
    return this.insertRow(transaction, this.toRow(stored));
  }

  /** Commits together with other requests' tokens, and resolves only once it has. */
  async insertWithOthers(stored: StoredAccessToken): Promise<void> {
    const row = this.toRow(stored);
    await this.inserts.add(row).catch((error: unknown) => {
      if (!(error instanceof LockedError)) throw error;
      // Alone it may take its time.
      return this.database.execute(...insertionOf(this.name, [row]));
    });
  }

  async rewrite(transaction: EntityManager, stored: StoredAccessToken): Promise<void> {
    const row = this.toRow(stored);
    await lockRows(transaction, this.name, 'token_id', [row.token_id]);
    await transaction.update(AccessTokenEntity, { token_id: row.token_id }, row);
  }

  override ownerFromColumns({ row }: AccessReading): Owner {
    return {
      clientId: row.client_id ?? undefined,
      userName: row.user_name === row.client_id ? null : row.user_name,
    };
  }

  protected decode(row: AccessTokenEntity): StoredAccessToken {
    const token = decodeAccessToken(row.token);
    const authentication = this.codec.decode(row.authentication, {
      userName: row.user_name,
      authenticationId: row.authentication_id,
    });
    return { token, authentication, expiresAt: token.expiresAt, key: row.authentication_id };
  }

  private toRow({ key, token, authentication }: StoredAccessToken): AccessTokenEntity {
    const { clientId } = authentication.request;
    return this.checked({
      token_id: tokenKey(token.value),
      token: encodeAccessToken(token),
      authentication_id: key,
      client_id: clientId,
      user_name: authentication.user?.name ?? clientId,
      authentication: this.codec.encode(authentication),
      refresh_token: token.refreshToken && tokenKey(token.refreshToken.value),
      ...derivedColumnsOf(authentication, token.expiresAt),
    });
  }

  private get hasUniqueKeys(): boolean {
    return this.database.schema.table(this.name)?.isUnique('authentication_id') ?? false;
  }

  private lookUp(
    column: 'token_id' | 'authentication_id' | 'refresh_token',
  ): (key: string) => Promise<AccessReading[]> {
    return lookUpBy<AccessReading>(
      ({ row }) => row[column],
      async (keys) =>
        (await this.database.execute<AccessTokenEntity>(...whereIn(SELECT, column, keys))).map((row) =>
          this.read(row),
        ),
    );
  }

  private async insertAll(rows: AccessTokenEntity[]): Promise<void[]> {
    await this.database.insertBriefly(this.name, rows);
    return [];
  }
}
