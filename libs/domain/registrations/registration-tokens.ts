import { Injectable } from '@nestjs/common';
import { MoreThan } from 'typeorm';
import type { EntityManager, FindOptionsWhere } from 'typeorm';
import { Database, pageOf } from '@perennial/platform/database';
import type { Page, PageRequest } from '@perennial/platform/database';
import { ShortLivedStore } from '@perennial/platform/short-lived';
import { RegistrationTokenEntity } from './registration.entity';

type Terms = Pick<RegistrationTokenEntity, 'description' | 'uses_left' | 'expires_at'>;

const HAS_USES: FindOptionsWhere<RegistrationTokenEntity> = { uses_left: MoreThan(0) };

/** RFC 7591's initial access tokens, which admins hand out. Only their digests are kept. */
@Injectable()
export class RegistrationTokens {
  private readonly records: ShortLivedStore<RegistrationTokenEntity>;

  constructor(private readonly database: Database) {
    this.records = new ShortLivedStore(database, RegistrationTokenEntity);
  }

  async add(transaction: EntityManager, terms: Terms): Promise<RegistrationTokenEntity & { token: string }> {
    const fields = { created_at: Date.now(), ...terms };
    const token = await this.records.add(fields, transaction);
    return { id: this.records.idOf(token), ...fields, token };
  }

  async page({ limit, after = '' }: PageRequest): Promise<Page<RegistrationTokenEntity>> {
    const where = { ...HAS_USES, expires_at: MoreThan(Date.now()), id: MoreThan(after) };
    const rows = await this.database.session((manager) =>
      manager.find(RegistrationTokenEntity, { where, order: { id: 'ASC' }, take: limit + 1 }),
    );
    return pageOf(rows, limit, ({ id }) => id);
  }

  async isUsable(token: string): Promise<boolean> {
    return (await this.records.find(token, HAS_USES)) !== undefined;
  }

  /** False if it has no use left. */
  async use(transaction: EntityManager, token: string): Promise<boolean> {
    const where = this.records.where(token, HAS_USES);
    return Boolean((await transaction.decrement(RegistrationTokenEntity, where, 'uses_left', 1)).affected);
  }

  async remove(transaction: EntityManager, id: string): Promise<boolean> {
    return Boolean((await transaction.delete(RegistrationTokenEntity, { id })).affected);
  }
}
