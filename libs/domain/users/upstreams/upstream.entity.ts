import { Column, Entity, PrimaryColumn } from 'typeorm';

export const UPSTREAM_TABLE = 'perennial_upstreams';

@Entity(UPSTREAM_TABLE)
export class UpstreamEntity {
  @PrimaryColumn('varchar') id!: string;
  /** The rest of an `Upstream`, as JSON. */
  @Column('text') settings!: string;
  /** From `SecretBox`. */
  @Column('text') client_secret!: string;
}

/** Says which of our users a person at a provider is. */
@Entity('perennial_identities')
export class IdentityEntity {
  /** A digest of the issuer and its subject. */
  @PrimaryColumn('varchar') id!: string;
  @Column('varchar') upstream_id!: string;
  /** A digest of the issuer alone. */
  @Column('varchar') issuer_id!: string;
  /** Their address or name there, for people to read. */
  @Column('varchar') label!: string;
  @Column('varchar') user_name!: string;
  @Column('varchar') subject!: string;
  @Column('text') login_context!: string | null;
  /** Those that the user has only by their groups there. */
  @Column('simple-json') authorities!: string[];
  @Column('bigint') created_at!: number;
}
