import { Injectable } from '@nestjs/common';
import { Between, Column, Entity, In, PrimaryColumn } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { Database } from './database';
import { insertRows } from './insert-rows';
import { lockFor } from './locks';

const TABLE = 'perennial_meta';

@Entity(TABLE)
export class MetaEntity {
  @PrimaryColumn('varchar') name!: string;
  @Column('varchar') value!: string;
}

/** Small facts that all instances share. */
@Injectable()
export class Meta {
  constructor(private readonly database: Database) {}

  async get(manager: EntityManager, name: string): Promise<string | undefined> {
    return (await manager.findOneBy(MetaEntity, { name }))?.value;
  }

  async set(transaction: EntityManager, name: string, value: string): Promise<void> {
    await transaction.upsert(MetaEntity, { name, value }, ['name']);
  }

  async remove(transaction: EntityManager, name: string): Promise<void> {
    await transaction.delete(MetaEntity, { name });
  }

  /** Changes one only while it is set. */
  async change(transaction: EntityManager, name: string, value: string): Promise<boolean> {
    return Boolean((await transaction.update(MetaEntity, { name }, { value })).affected);
  }

  /** Those whose name is this prefix and hexadecimal digits. */
  numbered(manager: EntityManager, prefix: string): Promise<MetaEntity[]> {
    return manager.findBy(MetaEntity, { name: Between(`${prefix}0`, `${prefix}g`) });
  }

  /** Those of these names that are set. */
  async present(manager: EntityManager, names: readonly string[]): Promise<Set<string>> {
    const rows = names.length === 0 ? [] : await manager.findBy(MetaEntity, { name: In([...names]) });
    return new Set(rows.map(({ name }) => name));
  }

  /** Sets those that are not set yet. The caller holds a lock that covers them. */
  async setAll(transaction: EntityManager, names: readonly string[], value: string): Promise<void> {
    const known = await this.present(transaction, names);
    const rows = names.filter((name) => !known.has(name)).map((name) => ({ name, value }));
    await insertRows(transaction, TABLE, rows);
  }

  /** True for one caller in each period, across instances. */
  claimTurn(job: string, periodMs: number): Promise<boolean> {
    const name = `last_turn:${job}`;
    return this.database.transaction(async (transaction) => {
      await lockFor(transaction, name);
      const elapsed = Date.now() - Number((await this.get(transaction, name)) ?? 0);
      if (Math.abs(elapsed) < periodMs) return false;
      await this.set(transaction, name, String(Date.now()));
      return true;
    });
  }
}
