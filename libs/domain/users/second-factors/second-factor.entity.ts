import { Column, Entity, PrimaryColumn } from 'typeorm';
import { ShortLivedRecord } from '@perennial/platform/short-lived';

/**
 * The `secret` of a user who has passkeys and no authenticator app. An earlier release takes it for a JWE whose key is
 * lost, and so asks for a recovery code.
 */
export const NO_APP = `${Buffer.from('{"kid":"none"}').toString('base64url')}....`;

/** The `skeleton_id` of a factor whose `sub` is a lasting one. Under another lasting `sub`, its name is somebody else's. */
export const LASTING_SUBJECT = 'lasting subject';

/** Found by its user's name or `sub`, so that neither a new name nor a new `sub` switches it off. */
@Entity('perennial_second_factors')
export class SecondFactorEntity {
  @PrimaryColumn('varchar') id!: string;
  /** Both are digests. */
  @Column('varchar') name_id!: string;
  @Column('varchar') subject_id!: string;
  /** These two find it under another spelling. They count only while `name_id` is of this name, as storage format 2 leaves them alone. */
  @Column('varchar') user_name!: string | null;
  @Column('varchar') skeleton_id!: string | null;
  /** How its user was found when it was last used. NULL, it counts for every namesake. */
  @Column('varchar') login_context!: string | null;
  /** From `SecretBox`, or `NO_APP`. */
  @Column('text') secret!: string;
  /** The time step of the last code that was taken. */
  @Column('bigint') last_step!: number;
  /** When a recovery code was last taken. */
  @Column('bigint') recovered_at!: number | null;
}

@Entity('perennial_recovery_codes')
export class RecoveryCodeEntity {
  /** A digest of the factor's id and the code, whose 80 bits need no slow hash. */
  @PrimaryColumn('varchar') id!: string;
  @Column('varchar') factor_id!: string;
}

/** A secret that one browser has been shown, and has yet to confirm. Its id is that of the session or pending login. */
@Entity('perennial_enrolments')
export class EnrolmentEntity extends ShortLivedRecord {
  @Column('text') secret!: string;
}
