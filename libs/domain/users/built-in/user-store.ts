import { Injectable } from '@nestjs/common';
import { stringify } from 'lossless-json';
import type { EntityManager, FindOptionsWhere } from 'typeorm';
import { parseAsWritten } from '@perennial/formats/jwt';
import { Database, firstMatches, lookUpBy, pageOf, readFlag, whereIn } from '@perennial/platform/database';
import type { Page, PageRequest, SqlValue } from '@perennial/platform/database';
import type { Attributes } from '../attributes';
import { nameKeyOf } from './name-key';
import { narrowing, passes } from './user-filter';
import type { UserFilter } from './user-filter';
import { USER_TABLE, UserEntity } from './user.entity';
import { MAX_NAME_UNITS } from '../source';
import type { UserRecord } from '../user-source';

export interface StoredUser extends UserRecord {
  readonly passwordHash: string;
  /** As `parseAsWritten` gives them. An account has a `LosslessNumber` as a plain number. */
  readonly attributes: Attributes;
  readonly mustChangePassword: boolean;
  readonly createdAt: number;
}

type UserRow = Omit<UserEntity, 'authorities'> & { readonly authorities: string };

/** Every column that there is: doctor may come before the upgrade that adds one. */
const SELECT = `SELECT * FROM ${USER_TABLE}`;

/** The built-in users. */
@Injectable()
export class UserStore {
  private readonly byName = lookUpBy<UserRow>(
    ({ username }) => username,
    (names) => this.database.execute(...whereIn(SELECT, 'username', names)),
  );

  constructor(private readonly database: Database) {}

  async findUser(username: string): Promise<StoredUser | undefined> {
    // Doctor may come before the table is made.
    const canBeThere = username.length <= MAX_NAME_UNITS && this.database.schema.table(USER_TABLE);
    const [row] = canBeThere ? await this.byName(username) : [];
    return row && fromRow(row);
  }

  async find(manager: EntityManager, username: string): Promise<StoredUser | undefined> {
    const rows = await this.database.executeIn<UserRow>(manager, ...whereIn(SELECT, 'username', [username]));
    return rows.map(fromRow).find((user) => user.username === username);
  }

  /** It reads the whole table. */
  async withAuthority(manager: EntityManager, authority: string): Promise<StoredUser[]> {
    const rows = await this.database.executeIn<UserRow>(
      manager,
      `${SELECT} WHERE INSTR(authorities, ?) > 0`,
      [JSON.stringify(authority)],
    );
    return rows.map(fromRow).filter(({ authorities }) => authorities.includes(authority));
  }

  /** A filter may read the whole table. */
  async page({ limit, after = '' }: PageRequest, filter: UserFilter = {}): Promise<Page<StoredUser>> {
    const conditions = narrowing(filter);
    const where = ['username > ?', ...conditions.map(([sql]) => sql)].join(' AND ');
    const read = async (last: StoredUser | undefined, count: number): Promise<StoredUser[]> => {
      const values = [last?.username ?? after, ...conditions.flatMap(([, each]) => each)];
      const rows = await this.scan<UserRow>(
        `${SELECT} WHERE ${where} ORDER BY username LIMIT ${count}`,
        values,
      );
      return rows.map(fromRow);
    };
    const users = await firstMatches(limit + 1, read, (user) => passes(user, filter));
    return pageOf(users, limit, ({ username }) => username);
  }

  /** How many users have each authority. It reads the whole table. */
  async countByAuthority(): Promise<Map<string, number>> {
    // MySQL may group long texts by their beginning alone.
    const lists = await this.scan<{ authorities: string; users: number }>(
      `SELECT authorities, COUNT(*) AS users FROM ${USER_TABLE} WHERE LENGTH(authorities) < 250 GROUP BY authorities
       UNION ALL SELECT authorities, 1 FROM ${USER_TABLE} WHERE LENGTH(authorities) >= 250`,
    );
    const counts = new Map<string, number>();
    for (const { authorities, users } of lists)
      for (const name of JSON.parse(authorities) as string[])
        counts.set(name, (counts.get(name) ?? 0) + Number(users));
    return counts;
  }

  async insert(transaction: EntityManager, user: StoredUser): Promise<void> {
    await transaction.insert(UserEntity, toRow(user));
  }

  async update(transaction: EntityManager, user: StoredUser): Promise<void> {
    await transaction.update(UserEntity, this.named(user.username), toRow(user));
  }

  async remove(transaction: EntityManager, username: string): Promise<void> {
    await transaction.delete(UserEntity, this.named(username));
  }

  private scan<R>(sql: string, values: SqlValue[] = []): Promise<R[]> {
    return this.database.session((manager) => manager.query<R[]>(sql, values), { timeoutMs: 30_000 });
  }

  private named(username: string): FindOptionsWhere<UserEntity> {
    return { username: this.database.exactly(USER_TABLE, 'username', username) };
  }
}

function fromRow(row: UserRow): StoredUser {
  return toUser({
    ...row,
    authorities: JSON.parse(row.authorities) as string[],
    enabled: readFlag(row.enabled),
  });
}

function toUser({
  username,
  password_hash,
  authorities,
  enabled,
  created_at,
  ...row
}: UserEntity): StoredUser {
  const attributes = parseAsWritten(row.attributes ?? '{}') as Attributes;
  return {
    username,
    passwordHash: password_hash,
    authorities,
    attributes,
    enabled,
    mustChangePassword: Boolean(row.password_change_required),
    createdAt: Number(created_at),
  };
}

function toRow({
  username,
  passwordHash,
  authorities,
  attributes,
  enabled,
  mustChangePassword,
  createdAt,
}: StoredUser): UserEntity {
  return {
    username,
    name_key: nameKeyOf(username),
    password_hash: passwordHash,
    authorities: [...authorities],
    enabled,
    password_change_required: mustChangePassword,
    created_at: createdAt,
    attributes: stringify(attributes) ?? null,
  };
}
