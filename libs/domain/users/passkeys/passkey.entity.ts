import { Column, Entity, PrimaryColumn } from 'typeorm';
import { ShortLivedRecord } from '@perennial/platform/short-lived';

export const PASSKEY_TABLE = 'perennial_passkeys';

/** Part of its user's second factor, and worthless without that row. */
@Entity(PASSKEY_TABLE)
export class PasskeyEntity {
  /** A digest of `credential_id`, which may be too long for a key. */
  @PrimaryColumn('varchar') id!: string;
  @Column('varchar') factor_id!: string;
  /** What its user calls it. */
  @Column('varchar') name!: string;
  /** These four say whom it signs in by itself, as of its last use. Without a name, nobody. */
  @Column('varchar') user_name!: string | null;
  @Column('varchar') subject!: string;
  @Column('varchar') login_context!: string | null;
  /** Where the source gives no `sub`, so that the next holder of the name is somebody else. A reset of the password empties it, and the next use sets it. */
  @Column('varchar') password_stamp!: string | null;
  /** A digest of the host that it was made for. Browsers offer it to no other. */
  @Column('varchar') host_id!: string;
  /** These three are Base64url. */
  @Column('varchar') user_handle!: string;
  @Column('text') credential_id!: string;
  @Column('text') public_key!: string;
  @Column('varchar') transports!: string;
  @Column('bigint') sign_count!: number;
  /** When it was made. Whoever finds a key that has no PIN could give it one. */
  @Column('boolean') user_verified!: boolean;
  /** The browser can offer it before it knows the user. */
  @Column('boolean') discoverable!: boolean;
  @Column('bigint') created_at!: number;
  @Column('bigint') used_at!: number | null;
}

@Entity('perennial_spent_challenges')
export class SpentChallengeEntity extends ShortLivedRecord {}
