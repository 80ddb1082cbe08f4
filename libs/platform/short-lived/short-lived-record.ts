import { Column, getMetadataArgsStorage, PrimaryColumn } from 'typeorm';

/** An entity that extends this can be kept in a `ShortLivedStore`, and the purge finds its table. */
export abstract class ShortLivedRecord {
  /** A digest of the record's secret, so that a copy of the table opens nothing. */
  @PrimaryColumn('varchar') id!: string;
  @Column('bigint') expires_at!: number;
}

export function tableOf(entity: new () => ShortLivedRecord): string {
  const table = getMetadataArgsStorage().filterTables(entity)[0]?.name;
  if (table === undefined) throw new Error(`${entity.name} names no table`);
  return table;
}

/** The tables of all entities that extend `ShortLivedRecord`. */
export function shortLivedTables(): string[] {
  const entities = getMetadataArgsStorage().tables.map(({ target }) => target);
  return entities.filter(isShortLived).map(tableOf).sort();
}

function isShortLived(entity: unknown): entity is new () => ShortLivedRecord {
  return typeof entity === 'function' && entity.prototype instanceof ShortLivedRecord;
}
