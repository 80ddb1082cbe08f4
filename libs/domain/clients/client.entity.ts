import { Column, Entity, PrimaryColumn } from 'typeorm';
import { CLIENT_TABLE } from '@perennial/platform/database';

@Entity(CLIENT_TABLE)
export class ClientEntity {
  @PrimaryColumn('varchar') client_id!: string;
  @Column('varchar') resource_ids!: string | null;
  @Column('varchar') client_secret!: string | null;
  @Column('varchar') scope!: string | null;
  @Column('varchar') authorized_grant_types!: string | null;
  @Column('varchar') web_server_redirect_uri!: string | null;
  @Column('varchar') authorities!: string | null;
  @Column('int') access_token_validity!: number | null;
  @Column('int') refresh_token_validity!: number | null;
  @Column('varchar') additional_information!: string | null;
  @Column('varchar') autoapprove!: string | null;
  @Column({ type: 'varchar', insert: false, update: false }) create_time!: string | null;
  @Column('int') archived!: number;
  @Column('int') trusted!: number;
}

/** Settings that came later are in `ClientOptionsEntity`: storage format 1 rewrites this row with the columns that it knows. */
@Entity('perennial_client_settings')
export class ClientSettingsEntity {
  @PrimaryColumn('varchar') client_id!: string;
  @Column('boolean') exact_redirect!: boolean;
  @Column('boolean') standard_errors!: boolean;
  @Column('boolean') require_pkce!: boolean;
  @Column('boolean') token_per_login!: boolean;
  @Column('boolean') rotate_refresh_tokens!: boolean;
  @Column('varchar') previous_secret!: string | null;
  @Column('bigint') previous_secret_expires_at!: number | null;
  /** A digest of the hash that took its place. NULL where storage format 1 wrote the row. */
  @Column('varchar') previous_secret_replaced_by!: string | null;
}

@Entity('perennial_client_options')
export class ClientOptionsEntity {
  @PrimaryColumn('varchar') client_id!: string;
  /** A JSON object of the settings that have no column, where they are set. */
  @Column('text') options!: string;
}
