import { Batcher } from './batcher';
import type { Database } from './database';
import { lockFor } from './locks';
import { StatementBatch } from './statement-batch';

export interface SharedJob<T = unknown> {
  /** The subject to lock, as with `lockFor`. */
  readonly lock?: string;
  /** Jobs that name the same thing run one after the other, so that the second sees what the first has written. */
  readonly touches?: readonly string[];
  /** It may run more than once, so it must have no effect outside the database. */
  readonly work: (batch: StatementBatch) => T | Promise<T>;
}

const LIMITS = { size: 16, concurrency: 2, waiting: 2000, patienceMs: 50 };

/** One for each database, so that codes and tokens share commits too. */
const batchers = new WeakMap<Database, Batcher<SharedJob, unknown>>();

/**
 * Runs the writes of one moment in one transaction, which waits for the disk once. A job resolves only when that has
 * committed. If one fails or meets a lock, nothing is applied, and each runs again alone. `tables` are those of Spring's that they write.
 */
export function sharedCommits(
  database: Database,
  tables: readonly string[],
): <T>(job: SharedJob<T>) => Promise<T> {
  const batcher =
    batchers.get(database) ?? new Batcher((jobs: SharedJob[]) => commit(database, jobs, true), LIMITS);
  batchers.set(database, batcher);
  return <T>(job: SharedJob<T>) => {
    // On MyISAM nothing is undone, so one job's failure would harm the others.
    const canUndo = tables.every((name) => database.schema.table(name)?.facts.transactional);
    let attempts = 0;
    // Every third attempt may wait for as long as it takes, as its INSERT may be slow rather than blocked.
    const alone = async (): Promise<unknown> =>
      (await commit(database, [job], canUndo && ++attempts % 3 !== 0))[0];
    const withOthers = canUndo ? (): Promise<unknown> => batcher.add(job) : alone;
    return database.lockWaits.run(job.lock, database.timeoutMs, withOthers, alone) as Promise<T>;
  };
}

function commit(database: Database, jobs: SharedJob[], isBrief: boolean): Promise<unknown[]> {
  return database.transaction(
    async (transaction) => {
      await lockFor(transaction, ...jobs.flatMap(({ lock }) => lock ?? []));
      const results = new Map<SharedJob, unknown>();
      for (const wave of wavesOf(jobs)) {
        const batch = new StatementBatch(database, transaction, isBrief);
        // Wait for every job, so that none sends a statement after the rollback.
        const outcomes = await Promise.allSettled(
          wave.map(async (job) => results.set(job, await job.work(batch))),
        );
        for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
        await batch.apply();
      }
      return jobs.map((job) => results.get(job));
    },
    // Spring, running beside us, takes no lock, and may be first with a key.
    // If a row is held, each job waits for itself.
    { retryDuplicates: true, patienceMs: 0 },
  );
}

function wavesOf(jobs: SharedJob[]): SharedJob[][] {
  const [waves, nextFree] = [[] as SharedJob[][], new Map<string, number>()];
  for (const job of jobs) {
    const { touches = [] } = job;
    const index = Math.max(0, ...touches.map((name) => nextFree.get(name) ?? 0));
    (waves[index] ??= []).push(job);
    for (const name of touches) nextFree.set(name, index + 1);
  }
  return waves;
}
