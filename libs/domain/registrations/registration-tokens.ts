import { Injectable } from '@nestjs/common';
import { MoreThan } from 'typeorm';
import type { EntityManager, FindOptionsWhere } from 'typeorm';
import { Database, pageOf } from '@perennial/platform/database';
import type { Page, PageRequest } from '@perennial/platform/database';
import { randomSecret, sha256 } from '@perennial/platform/secrets';
import { RegistrationTokenEntity } from './registration.entity';

type Terms = Pick<RegistrationTokenEntity, 'description' | 'uses_left' | 'expires_at'>;

const usable = (): FindOptionsWhere<RegistrationTokenEntity> => ({
  uses_left: MoreThan(0),
  expires_at: MoreThan(Date.now()),
});

/** RFC 7591's initial access tokens, which admins hand out. Only their digests are kept. */
@Injectable()
export class RegistrationTokens {
  constructor(private readonly database: Database) {}

  async add(transaction: EntityManager, terms: Terms): Promise<RegistrationTokenEntity & { token: string }> {
    const token = randomSecret(32);
    const row = { id: sha256(token), created_at: Date.now(), ...terms };
    await transaction.insert(RegistrationTokenEntity, row);
    return { ...row, token };
  }

  async page({ limit, after = '' }: PageRequest): Promise<Page<RegistrationTokenEntity>> {
    const where = { ...usable(), id: MoreThan(after) };
    const rows = await this.database.session((manager) =>
      manager.find(RegistrationTokenEntity, { where, order: { id: 'ASC' }, take: limit + 1 }),
    );
    return pageOf(rows, limit, ({ id }) => id);
  }

  isUsable(token: string): Promise<boolean> {
    return this.database.session((manager) =>
      manager.existsBy(RegistrationTokenEntity, { ...usable(), id: sha256(token) }),
    );
  }

  /** False if it has no use left. */
  async use(transaction: EntityManager, token: string): Promise<boolean> {
    const where = { ...usable(), id: sha256(token) };
    return Boolean((await transaction.decrement(RegistrationTokenEntity, where, 'uses_left', 1)).affected);
  }

  async remove(transaction: EntityManager, id: string): Promise<boolean> {
    return Boolean((await transaction.delete(RegistrationTokenEntity, { id })).affected);
  }
}
