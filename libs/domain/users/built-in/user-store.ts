import { Injectable } from '@nestjs/common';
import type { EntityManager, FindOptionsWhere } from 'typeorm';
import {
  Database,
  firstMatches,
  insertRows,
  lockRows,
  lookUpBy,
  pageOf,
  updateRows,
  whereIn,
} from '@perennial/platform/database';
import type { Page, PageRequest, SqlValue } from '@perennial/platform/database';
import { MAX_NAME_UNITS } from '../source';
import type { UpstreamStanding } from '../upstreams/upstream';
import { nameKeyOf } from './name-key';
import { narrowing, passes } from './user-filter';
import type { UserFilter } from './user-filter';
import { fromRow, toRow } from './user-row';
import type { StoredUser, UserRow } from './user-row';
import { USER_TABLE, UserEntity } from './user.entity';

const KEYS_AT_ONCE = 512;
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
    return (await this.findAll(manager, [username]))[0];
  }

  /** Those that have exactly these names. */
  async findAll(manager: EntityManager, usernames: readonly string[]): Promise<StoredUser[]> {
    const wanted = new Set(usernames);
    return (await this.having(manager, 'username', usernames)).filter(({ username }) => wanted.has(username));
  }

  /** Those whose names are one of these in some case or spelling. */
  withNamesLike(manager: EntityManager, usernames: readonly string[]): Promise<StoredUser[]> {
    return this.having(manager, 'name_key', usernames.map(nameKeyOf));
  }

  async withSubjects(manager: EntityManager, subjects: readonly string[]): Promise<StoredUser[]> {
    // These first, as `KeyFiller` may move one to the others in between.
    const unkeyed = await this.database.executeIn<UserRow>(manager, `${SELECT} WHERE subject IS NULL`, []);
    const candidates = [...unkeyed.map(fromRow), ...(await this.having(manager, 'subject', subjects))];
    const wanted = new Set(subjects);
    return candidates.filter(({ subject }) => wanted.has(subject));
  }

  withEmailKeys(manager: EntityManager, keys: readonly string[]): Promise<StoredUser[]> {
    return this.having(manager, 'email_key', keys);
  }

  /** With those whose keys have yet to be filled in. */
  async mayHaveEmailKey(key: string, limit: number): Promise<StoredUser[]> {
    const sql = `${SELECT} WHERE email_key = ? OR subject IS NULL LIMIT ${limit}`;
    return (await this.database.execute<UserRow>(sql, [key])).map(fromRow);
  }

  /** Those who have any of these. It reads the whole table. */
  async withAuthority(manager: EntityManager, ...wanted: string[]): Promise<StoredUser[]> {
    const rows = await this.database.executeIn<UserRow>(
      manager,
      `${SELECT} WHERE ${wanted.map(() => 'INSTR(authorities, ?) > 0').join(' OR ')}`,
      wanted.map((authority) => JSON.stringify(authority)),
    );
    return rows.map(fromRow).filter(({ authorities }) => authorities.some((name) => wanted.includes(name)));
  }

  /** Of the users who depend on one of these upstreams. It reads the whole table. */
  async namesMadeBy(manager: EntityManager, upstreamIds: readonly string[]): Promise<string[]> {
    const rows = await this.database.executeIn<{ username: string; upstream: string }>(
      manager,
      `SELECT username, upstream FROM ${USER_TABLE} WHERE upstream IS NOT NULL AND password_hash IS NULL`,
      [],
    );
    return rows
      .filter(({ upstream }) => upstreamIds.includes((JSON.parse(upstream) as UpstreamStanding).id))
      .map(({ username }) => username);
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

  insertAll(transaction: EntityManager, users: readonly StoredUser[]): Promise<void> {
    const rows = users.map(toRow);
    for (const row of rows) this.database.schema.table(USER_TABLE)?.assertFits(row);
    return insertRows(transaction, USER_TABLE, rows);
  }

  async update(transaction: EntityManager, user: StoredUser, storedName = user.username): Promise<void> {
    const row = toRow(user);
    this.database.schema.table(USER_TABLE)?.assertFits(row);
    const columns = Object.keys(row).map((column) => `${column} = ?`);
    await transaction.query(`UPDATE ${USER_TABLE} SET ${columns.join(', ')} WHERE username = ?`, [
      ...(Object.values(row) as SqlValue[]),
      storedName,
    ]);
  }

  /** Writes only the columns that change. It renames nobody. */
  updateAll(
    transaction: EntityManager,
    updates: readonly { before: StoredUser; after: StoredUser }[],
  ): Promise<void> {
    const rows = updates.map(({ before, after }) => {
      const [stored, row] = [toRow(before), toRow(after)];
      this.database.schema.table(USER_TABLE)?.assertFits(row);
      const changed = Object.entries(row).filter(
        ([column, value]) => value !== stored[column as keyof UserRow],
      );
      return { ...Object.fromEntries(changed), username: before.username };
    });
    return updateRows(transaction, USER_TABLE, 'username', rows);
  }

  /** As `findAll`, and no other transaction can change them until this one ends. */
  async holdAll(transaction: EntityManager, usernames: readonly string[]): Promise<StoredUser[]> {
    await lockRows(transaction, USER_TABLE, 'username', usernames);
    return this.findAll(transaction, usernames);
  }

  async remove(transaction: EntityManager, username: string): Promise<void> {
    await transaction.delete(UserEntity, this.named(username));
  }

  private async having(
    manager: EntityManager,
    column: string,
    keys: readonly string[],
  ): Promise<StoredUser[]> {
    const users: StoredUser[] = [];
    for (let first = 0; first < keys.length; first += KEYS_AT_ONCE) {
      const selection = whereIn(SELECT, column, keys.slice(first, first + KEYS_AT_ONCE));
      users.push(...(await this.database.executeIn<UserRow>(manager, ...selection)).map(fromRow));
    }
    return users;
  }

  private scan<R>(sql: string, values: SqlValue[] = []): Promise<R[]> {
    return this.database.session((manager) => manager.query<R[]>(sql, values), { timeoutMs: 30_000 });
  }

  private named(username: string): FindOptionsWhere<UserEntity> {
    return { username: this.database.exactly(USER_TABLE, 'username', username) };
  }
}
