import { covers, SweepOverError, userNamesIn } from '@perennial/domain/issued';
import type { Owner, Sweep, SweepBatch, UserSweep } from '@perennial/domain/issued';
import { inTurns } from '@perennial/platform/database';
import type { Removed } from '../token-store';
import type { TokenIndexer } from './token-indexer';
import { rangeOf } from './token-index';
import type { Place } from './token-index';
import type { Keyspace } from './keyspace';
import type { OptimisticTransaction } from './optimistic-transaction';
import { ownerIn } from './token-reader';

const BATCH = 50;
const USERS_AT_ONCE = 25;
/** Far longer than any command can be on its way. */
const END_REMEMBERED_MS = 3_600_000;
const KINDS = ['refresh', 'access'] as const;

type Values = Partial<Record<(typeof KINDS)[number], string[]>>;

/** What a removal asks whether it may go on. */
type Guard = Pick<Sweep, 'id' | 'confirm'>;

const valuesAt = (places: readonly Place[]): string[] =>
  places.flatMap(({ indexEntry }) => indexEntry?.value ?? []);

/** Removes tokens from Redis by owner. Each transaction begins with a deletion, so a Redis that is full takes it. */
export class RedisRemoval {
  constructor(
    private readonly keyspace: Keyspace,
    private readonly indexer: TokenIndexer,
  ) {}

  /** What has an index entry, or is found by Spring's index of the owner. */
  async *removeKnown(
    owner: Owner,
    { branchOf, sweep }: { branchOf?: string; sweep?: Sweep },
  ): AsyncIterable<Removed> {
    // Spring may have refreshed a login of ours.
    if (branchOf === undefined) await this.indexer.noteIndexed(owner);
    const range = rangeOf(owner, branchOf);
    yield* this.drainRefreshTokens(range, sweep);
    yield* this.drainAccessTokens(range, sweep);
  }

  /** Removes the indexed tokens at once, and then those that only a scan finds. */
  async *removeAll(sweep: Sweep): AsyncIterable<Removed> {
    const start = performance.now();
    try {
      yield* this.removeKnown(sweep.owner, { sweep });
      for (const kind of KINDS) {
        const scan = this.indexer.catchUp(kind, sweep.signal);
        while (!(await scan.next()).done) await sweep.confirm();
      }
      // A scan may miss both keys of a token that Spring replaces meanwhile.
      await this.indexer.noteIndexed(sweep.owner, { atEveryClient: true });
      yield* this.removeKnown(sweep.owner, { sweep });
      if (this.indexer.lackedRoomAt >= start) yield* this.removeUnindexed(sweep);
    } catch (error) {
      // Only the part in Redis is known to be over. The caller asks the database about the whole sweep.
      if (!(error instanceof SweepOverError)) throw error;
    }
  }

  /** As `removeAll`, with one scan for all. Gives the users who still need that. */
  async removeAllOfMany(batch: SweepBatch): Promise<readonly string[]> {
    const [start, { signal }] = [performance.now(), batch];
    await this.removeKnownOfMany(batch);
    for (const kind of KINDS) {
      const scan = this.indexer.catchUp(kind, signal);
      while (!(await scan.next()).done) await batch.keepAlive();
    }
    await this.removeKnownOfMany(batch);
    return signal?.aborted || this.indexer.lackedRoomAt >= start ? userNamesIn(batch) : [];
  }

  close({ id }: Pick<Sweep, 'id'>): Promise<void> {
    const { transactions, names } = this.keyspace;
    return transactions.run((transaction) => {
      transaction.write('DEL', names.sweepEnd(id));
      transaction.set(names.sweepEnd(id), 'over', Date.now() + END_REMEMBERED_MS);
    });
  }

  private async removeKnownOfMany(batch: SweepBatch): Promise<void> {
    await this.indexer.noteIndexedOfMany(batch);
    const { refresh, access } = this.keyspace.tokenIndex;
    for await (const some of inTurns(batch.sweeps)) {
      if (batch.signal?.aborted) return;
      const ranges = some.map(({ owner }) => rangeOf(owner));
      const [hasRefresh, hasAccess] = await Promise.all([refresh.hasAnyIn(ranges), access.hasAnyIn(ranges)]);
      const holders = some.filter((_, index) => hasRefresh[index] || hasAccess[index]);
      if (holders.length === 0) continue;
      for await (const few of inTurns(await batch.confirm(holders), USERS_AT_ONCE)) {
        await batch.keepAlive();
        await Promise.all(few.map((sweep) => this.drainConfirmed(sweep)));
      }
    }
  }

  /** If another instance finishes it from here on, the key that `close` sets stops this. */
  private async drainConfirmed({ id, owner }: UserSweep): Promise<void> {
    const [range, guard] = [rangeOf(owner), { id, confirm: (): Promise<void> => Promise.resolve() }];
    try {
      for (const drain of [this.drainRefreshTokens(range, guard), this.drainAccessTokens(range, guard)])
        while (!(await drain.next()).done);
    } catch (error) {
      if (!(error instanceof SweepOverError)) throw error;
    }
  }

  /**
   * A login can rotate faster than we read it and then remove it. So each refresh token is made invalid in the very
   * command that finds it, and what is left of it is cleared after. A batch that is not full has found them all.
   */
  private async *drainRefreshTokens(range: string, sweep?: Guard): AsyncGenerator<Removed> {
    const { tokenIndex, names } = this.keyspace;
    for (let isFull = true; isFull;) {
      await sweep?.confirm();
      const unless = sweep && names.sweepEnd(sweep.id);
      const seized = await tokenIndex.refresh.seize(
        range,
        BATCH,
        names.authentication('refresh', ''),
        unless,
      );
      if (!seized) throw new SweepOverError();
      if (seized.places.length === 0) return;
      const { places, deleted } = seized;
      const cleared = await this.remove({ refresh: valuesAt(places) }, sweep, (transaction) =>
        tokenIndex.refresh.vacate(
          transaction,
          places.map(({ position }) => position),
        ),
      );
      yield { ...cleared, refreshTokens: cleared.refreshTokens + deleted };
      isFull = places.length === BATCH;
    }
  }

  private async *drainAccessTokens(range: string, sweep?: Guard): AsyncGenerator<Removed> {
    const tokenIndex = this.keyspace.tokenIndex.access;
    for (let isFull = true; isFull;) {
      const places = await tokenIndex.places(range, BATCH);
      if (places.length === 0) return;
      yield await this.remove({ access: valuesAt(places) }, sweep, (transaction) =>
        tokenIndex.vacate(
          transaction,
          places.map(({ position }) => position),
        ),
      );
      isFull = places.length === BATCH;
    }
  }

  /** Where there is no room for index entries, the scan itself has to look at each token's owner. */
  private async *removeUnindexed(sweep: Sweep): AsyncIterable<Removed> {
    const { keyspace } = this;
    for (const kind of KINDS) {
      const scanStart = performance.now();
      for await (const values of keyspace.scan(keyspace.names.token(kind, ''))) {
        const readings = await keyspace.reader.read(keyspace.redis, kind, values, scanStart);
        const owned = readings
          .filter((reading) => covers(sweep.owner, ownerIn(reading)))
          .map(({ value }) => value);
        if (owned.length > 0) yield await this.remove({ [kind]: owned }, sweep);
      }
    }
  }

  private async remove(
    { access = [], refresh = [] }: Values,
    sweep?: Guard,
    alongside?: (transaction: OptimisticTransaction) => void,
  ): Promise<Removed> {
    const { transactions, names, writer } = this.keyspace;
    await sweep?.confirm();
    return transactions.run(async (transaction) => {
      const [[end], removed] = await Promise.all([
        transaction.values(sweep ? [names.sweepEnd(sweep.id)] : []),
        writer.removeWhole(transaction, access, refresh),
      ]);
      if (end) throw new SweepOverError();
      alongside?.(transaction);
      return removed;
    });
  }
}
