import { Column, Entity, PrimaryColumn } from 'typeorm';
import { ShortLivedRecord } from '@perennial/platform/short-lived';

export const REGISTRATION_TABLE = 'perennial_registrations';

/** Stands beside the row of each active self-registered client. */
@Entity(REGISTRATION_TABLE)
export class RegistrationEntity {
  /** A digest of the client id. */
  @PrimaryColumn('varchar') id!: string;
  @Column('varchar') client_id!: string;
  /** When its metadata document is to be fetched again. */
  @Column('bigint') fresh_until!: number;
  /** It has had a token. */
  @Column('boolean') is_used!: boolean;
  /** When it is purged. NULL if its tokens may never expire, or an admin has restored or imported it. */
  @Column('bigint') expires_at!: number | null;
}

@Entity('perennial_registration_tokens')
export class RegistrationTokenEntity extends ShortLivedRecord {
  @Column('varchar') description!: string | null;
  @Column('int') uses_left!: number;
  @Column('bigint') created_at!: number;
}
