import { Injectable, Module } from '@nestjs/common';
import { Column, Entity, In, Like, MoreThan, PrimaryColumn } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { Database, Meta, MetaEntity, pageOf } from '@perennial/platform/database';
import type { Page, PageRequest } from '@perennial/platform/database';
import { sha256 } from '@perennial/platform/secrets';
import { LISTED_STANDARD_SCOPES, STANDARD_SCOPES } from './standard-scopes';
import type { Description } from './standard-scopes';

@Entity('perennial_scopes')
export class ScopeEntity {
  /** A digest of the name, which no collation blurs. */
  @PrimaryColumn('varchar') id!: string;
  @Column('varchar') name!: string;
  @Column('simple-json') description!: Description;
}

export interface DescribedScope {
  readonly name: string;
  readonly description: Description;
  /** No admin has described it. */
  readonly isBuiltIn: boolean;
}

const MANAGED = 'managed scope:';

/** As the database orders names. */
const inByteOrder = (a: string, b: string): number => Buffer.from(a).compare(Buffer.from(b));

function described(name: string, rows: readonly ScopeEntity[]): DescribedScope | undefined {
  const [own, standard] = [rows.find((row) => row.name === name)?.description, STANDARD_SCOPES.get(name)];
  return (own ?? standard) && { name, description: { ...standard, ...own }, isBuiltIn: !own };
}

/** What users are told that a scope allows. A scope needs no description to be used. */
@Injectable()
export class Scopes {
  constructor(
    private readonly database: Database,
    private readonly meta: Meta,
  ) {}

  /** In the language, or else in the other one. */
  async inWords(
    names: readonly string[],
    language: keyof Description,
  ): Promise<{ name: string; description?: string }[]> {
    const rows = await this.database.session((manager) =>
      manager.findBy(ScopeEntity, { id: In(names.map(sha256)) }),
    );
    return names.map((name) => {
      const words = described(name, rows)?.description;
      return { name, description: words?.[language] ?? words?.en ?? words?.zh };
    });
  }

  async find(manager: EntityManager, name: string): Promise<DescribedScope | undefined> {
    return described(name, await manager.findBy(ScopeEntity, { id: sha256(name) }));
  }

  /** `search` is a part of the name or of a description, in any case. */
  async page({ limit, after = '' }: PageRequest, search: string = ''): Promise<Page<DescribedScope>> {
    const rows = await this.database.session((manager) =>
      manager.find(ScopeEntity, {
        where: { name: MoreThan(after) },
        order: { name: 'ASC' },
        take: search ? undefined : limit + 1,
      }),
    );
    const names = [...new Set([...LISTED_STANDARD_SCOPES, ...rows.map(({ name }) => name)])].sort(
      inByteOrder,
    );
    const matches = ({ name, description: { en, zh } }: DescribedScope): boolean =>
      [name, en, zh].some((text) => text?.toLowerCase().includes(search.toLowerCase()));
    const wanted = names
      .filter((name) => inByteOrder(name, after) > 0)
      .flatMap((name) => described(name, rows) ?? [])
      .filter(matches);
    return pageOf(wanted.slice(0, limit + 1), limit, ({ name }) => name);
  }

  /** What admins have said, by scope, without the standard words. */
  async own(manager: EntityManager): Promise<Map<string, Description>> {
    const rows = await manager.find(ScopeEntity, { order: { name: 'ASC' } });
    return new Map(rows.map(({ name, description }) => [name, description]));
  }

  /** The scopes whose description `perennial apply` has had in a file, and may prune. */
  async managed(manager: EntityManager): Promise<Set<string>> {
    const marks = await manager.findBy(MetaEntity, { name: Like(`${MANAGED}%`) });
    return new Set(marks.map(({ value }) => value));
  }

  async markManaged(transaction: EntityManager, name: string): Promise<void> {
    await this.meta.set(transaction, MANAGED + sha256(name), name);
  }

  /** Without a description, a standard scope gets its own back. */
  async save(transaction: EntityManager, name: string, description: Description | undefined): Promise<void> {
    const id = sha256(name);
    if (description) return void (await transaction.upsert(ScopeEntity, { id, name, description }, ['id']));
    await transaction.delete(ScopeEntity, { id });
    await this.meta.remove(transaction, MANAGED + id);
  }
}

@Module({ providers: [Scopes], exports: [Scopes] })
export class ScopesModule {}
