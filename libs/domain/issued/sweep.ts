import type { Transaction } from '@perennial/platform/database';
import type { Owner } from './owner';

/** Somebody else has finished the sweep, or this instance is stopping. */
export class SweepOverError extends Error {
  override readonly name: string = 'SweepOverError';
}

/**
 * The removal of all that an owner has. Several instances may work on one. Once any has finished it, the owner may
 * sign in again, so nothing more may be removed: every transaction asks first.
 */
export interface Sweep {
  readonly id: string;
  readonly owner: Owner;
  readonly signal?: AbortSignal;
  /** Throws `SweepOverError`. Otherwise nobody can finish it until the transaction ends. */
  hold(transaction: Transaction): Promise<void>;
  /** Throws `SweepOverError`, for a removal outside the database. */
  confirm(): Promise<void>;
}

/** The sweep of one user, everywhere or in one app. */
export interface UserSweep {
  readonly id: string;
  readonly owner: Owner & { readonly userName: string };
}

/** Many sweeps that share their statements and scans. */
export interface SweepBatch {
  readonly sweeps: readonly UserSweep[];
  readonly signal?: AbortSignal;
  /** Gives those that are not over. Nobody can finish them until the transaction ends. */
  hold(transaction: Transaction, some: readonly UserSweep[]): Promise<UserSweep[]>;
  /** The same for a removal outside the database. */
  confirm(some: readonly UserSweep[]): Promise<UserSweep[]>;
  /** Call it often during long work, or the sweeps look abandoned and are begun again. */
  keepAlive(): Promise<void>;
}

export function userNamesIn({ sweeps }: SweepBatch): string[] {
  return sweeps.map(({ owner }) => owner.userName);
}
