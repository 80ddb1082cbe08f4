import { Injectable, Module } from '@nestjs/common';
import { LessThanOrEqual, MoreThan } from 'typeorm';
import { Database } from '@perennial/platform/database';
import { randomSecret, sha256 } from '@perennial/platform/secrets';
import { ShortLivedStore } from '@perennial/platform/short-lived';
import { DeviceRequestEntity } from './device-request.entity';
import { asUserCode, newUserCode } from './user-code';

/** One that waits for its user. */
export interface DeviceRequest {
  /** Unlike the user code, never used again. */
  readonly id: string;
  readonly userCode: string;
  readonly clientId: string;
  readonly scope: readonly string[];
  readonly resources: readonly string[];
}

interface Opened {
  readonly deviceCode: string;
  readonly userCode: string;
  readonly lifetimeMs: number;
  readonly intervalMs: number;
}

type Poll =
  | { readonly status: 'unknown' | 'expired' | 'denied' | 'pending' | 'too_soon' }
  | { readonly status: 'approved'; readonly code: string };

const LIFETIME_MS = 10 * 60_000;
const INTERVAL_MS = 5000;
/** A device that keeps to its interval still arrives early after a slow request. */
const JITTER_MS = 1000;

/** RFC 8628: what devices have asked for, and what their users have answered. */
@Injectable()
export class DeviceRequests {
  private readonly records: ShortLivedStore<DeviceRequestEntity>;

  constructor(private readonly database: Database) {
    this.records = new ShortLivedStore(database, DeviceRequestEntity);
  }

  open(clientId: string, wanted: DeviceRequestEntity['wanted']): Promise<Opened> {
    return this.database.transaction(
      async (transaction) => {
        const [deviceCode, userCode, endsAt] = [randomSecret(32), newUserCode(), Date.now() + LIFETIME_MS];
        const request: Omit<DeviceRequestEntity, 'id'> = {
          device_id: sha256(deviceCode),
          client_id: clientId,
          wanted,
          status: 'pending',
          code: null,
          polled_at: 0,
          interval_ms: INTERVAL_MS,
          ends_at: endsAt,
          expires_at: endsAt + LIFETIME_MS,
        };
        await this.records.put(userCode, request, transaction);
        return { deviceCode, userCode, lifetimeMs: LIFETIME_MS, intervalMs: INTERVAL_MS };
      },
      { retryDuplicates: true },
    );
  }

  async findPending(typed: string): Promise<DeviceRequest | undefined> {
    const userCode = asUserCode(typed);
    const row = await this.records.find(userCode, { status: 'pending', ends_at: MoreThan(Date.now()) });
    return row ? { id: row.device_id, userCode, clientId: row.client_id, ...row.wanted } : undefined;
  }

  /** Approves with a code, or denies without. True for the first answer only. */
  async answer({ id }: DeviceRequest, code: string | null): Promise<boolean> {
    const { affected } = await this.database.transaction((transaction) =>
      transaction.update(
        DeviceRequestEntity,
        { device_id: id, status: 'pending', ends_at: MoreThan(Date.now()) },
        { status: code === null ? 'denied' : 'approved', code },
      ),
    );
    return Boolean(affected);
  }

  async poll(clientId: string, deviceCode: string): Promise<Poll> {
    const row = await this.database.session((manager) =>
      manager.findOneBy(DeviceRequestEntity, { device_id: sha256(deviceCode) }),
    );
    if (row?.client_id !== clientId) return { status: 'unknown' };
    if (row.ends_at <= Date.now()) return { status: 'expired' };
    if (row.code !== null) return { status: 'approved', code: row.code };
    return { status: row.status === 'denied' ? 'denied' : await this.pace(row) };
  }

  /** RFC 8628 3.5. */
  private pace({ id, interval_ms: interval }: DeviceRequestEntity): Promise<'pending' | 'too_soon'> {
    return this.database.transaction(async (transaction) => {
      const now = Date.now();
      const isDue = { id, polled_at: LessThanOrEqual(now - interval + JITTER_MS) };
      if ((await transaction.update(DeviceRequestEntity, isDue, { polled_at: now })).affected)
        return 'pending';
      const slower = Math.min(LIFETIME_MS, interval + INTERVAL_MS);
      await transaction.update(DeviceRequestEntity, { id }, { polled_at: now, interval_ms: slower });
      return 'too_soon';
    });
  }
}

@Module({ providers: [DeviceRequests], exports: [DeviceRequests] })
export class DevicesModule {}
