import { Column, Entity } from 'typeorm';
import { ShortLivedRecord } from '@perennial/platform/short-lived';

/** Its secret is the user code, so that no two open requests have the same one. */
@Entity('perennial_device_requests')
export class DeviceRequestEntity extends ShortLivedRecord {
  /** A digest of the device code. */
  @Column('varchar') device_id!: string;
  @Column('varchar') client_id!: string;
  @Column('simple-json') wanted!: { scope: readonly string[]; resources: readonly string[] };
  @Column('varchar') status!: 'pending' | 'approved' | 'denied';
  /** An approval is an authorization code that never leaves the server. So whatever ends codes ends it too. */
  @Column('varchar') code!: string | null;
  @Column('bigint') polled_at!: number;
  @Column('int') interval_ms!: number;
  /** Earlier than `expires_at`, so that the device is told that its code has expired. */
  @Column('bigint') ends_at!: number;
}
