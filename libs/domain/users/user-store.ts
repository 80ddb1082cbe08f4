import { Injectable } from '@nestjs/common';
import { stringify } from 'lossless-json';
import { MoreThan } from 'typeorm';
import type { EntityManager, FindOptionsWhere } from 'typeorm';
import { parseKeepingDigits } from '@perennial/formats/jwt';
import { Database, pageOf, presentColumns } from '@perennial/platform/database';
import type { Page, PageRequest } from '@perennial/platform/database';
import type { Attributes } from './attributes';
import { USER_TABLE, UserEntity } from './user.entity';
import type { UserRecord, UserSource } from './user-source';

export interface StoredUser extends UserRecord {
  readonly passwordHash: string;
  readonly attributes: Attributes;
  readonly mustChangePassword: boolean;
  readonly createdAt: number;
}

/** The built-in users. */
@Injectable()
export class UserStore implements UserSource {
  constructor(private readonly database: Database) {}

  findUser(username: string): Promise<StoredUser | undefined> {
    return this.database.session((manager) => this.find(manager, username));
  }

  async find(manager: EntityManager, username: string): Promise<StoredUser | undefined> {
    const table = this.database.schema.table(USER_TABLE);
    // Doctor may come before the upgrade that adds a column.
    const columns = table ? presentColumns(manager, UserEntity, table) : [];
    const select = Object.fromEntries(columns.map((name) => [name, true]));
    const row = await manager.findOne(UserEntity, { select, where: this.named(username) });
    return row ? toUser(row) : undefined;
  }

  async page({ limit, after = '' }: PageRequest, search?: string): Promise<Page<StoredUser>> {
    const rows = await this.database.session((manager) => {
      const query = manager.createQueryBuilder(UserEntity, 'u').where({ username: MoreThan(after) });
      if (search) query.andWhere('INSTR(LOWER(u.username), LOWER(:search)) > 0', { search });
      return query
        .orderBy('u.username')
        .limit(limit + 1)
        .getMany();
    });
    return pageOf(rows.map(toUser), limit, ({ username }) => username);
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

  private named(username: string): FindOptionsWhere<UserEntity> {
    return { username: this.database.exactly(USER_TABLE, 'username', username) };
  }
}

function toUser({
  username,
  password_hash,
  authorities,
  enabled,
  created_at,
  ...row
}: UserEntity): StoredUser {
  const attributes = parseKeepingDigits(row.attributes ?? '{}') as Attributes;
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
    password_hash: passwordHash,
    authorities: [...authorities],
    enabled,
    password_change_required: mustChangePassword,
    created_at: createdAt,
    attributes: stringify(attributes) ?? null,
  };
}
