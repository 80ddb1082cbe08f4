import { countedAddress } from '@perennial/platform/throttle';
import type { ListedEvent } from '../history/listed-event';

// How many of the events that strangers cause are listed. Users, clients and nobody each have a pool, so a flood of
// made-up names uses up nothing of a real one's. A flood of real names can empty the users' pool, and then each user
// still has a few in reserve. Clients have a pool for each type, so that refused authorizations hide no wrong secret.

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;

/** Of one type about one user, one client or nobody. */
const HOURLY = { fromOneAddress: 20, fromAll: 60 };
const HOURLY_POOLS = { user: 300, client: 120, nobody: 60 };
const DAILY_RESERVE = { perUserAndType: 3, inAll: 10_000 };

export interface Ration {
  readonly key: string;
  readonly limit: number;
  readonly endsAt: number;
}

/** An event is listed if all the rations of one of these sets have room. */
export function rationsOf({ time, type, fields }: ListedEvent): Ration[][] {
  const ration = (windowMs: number, limit: number, ...subject: string[]): Ration => {
    const endsAt = time - (time % windowMs) + windowMs;
    return { key: JSON.stringify([windowMs, endsAt, ...subject]), limit, endsAt };
  };
  const { user_name, client_id, address = '' } = fields;
  const pool = user_name !== undefined ? 'user' : client_id !== undefined ? 'client' : 'nobody';
  const about = [pool, type, user_name ?? client_id ?? ''];
  const own = [
    // Some events name an IPv6 address by its network already.
    ration(HOUR_MS, HOURLY.fromOneAddress, ...about, countedAddress(address.replace(/\/64$/, ''))),
    ration(HOUR_MS, HOURLY.fromAll, ...about),
  ];
  const usual = [...own, ration(HOUR_MS, HOURLY_POOLS[pool], pool, pool === 'client' ? type : '')];
  if (pool !== 'user') return [usual];
  const reserve = [
    ration(DAY_MS, DAILY_RESERVE.perUserAndType, ...about),
    ration(DAY_MS, DAILY_RESERVE.inAll),
  ];
  return [usual, [...own, ...reserve]];
}

/** Takes one from each ration of the first set that has room, and gives that set. */
export function draw(sets: readonly Ration[][], used: Map<string, number>): Ration[] | undefined {
  const open = sets.find((set) => set.every(({ key, limit }) => (used.get(key) ?? 0) < limit));
  for (const { key } of open ?? []) used.set(key, (used.get(key) ?? 0) + 1);
  return open;
}
