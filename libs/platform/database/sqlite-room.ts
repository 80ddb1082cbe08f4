import { statfsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { EntityManager } from 'typeorm';
import { DatabaseError, DatabaseUnavailableError } from './errors';

type Transact = (work: (manager: EntityManager) => Promise<void>) => Promise<void>;

/** More than a request writes. A smaller trial would fit into the gap that a refused write has left. */
const NEEDED_BYTES = 512 * 1024;
/** The trial may be waiting for a lock, and readiness does not. */
const TRIAL_WAIT_MS = 250;
/** A quota or a limit on the size of files is an I/O error to SQLite. */
const REFUSALS = /^SQLITE_(FULL|IOERR|READONLY)/;

/** Knows whether the file can take more. */
export class SqliteRoom {
  /** Stands until a trial write has succeeded. */
  private refusal?: DatabaseError;
  private trial?: Promise<void>;

  constructor(
    private readonly path: string,
    private readonly transact: Transact,
  ) {}

  noteFailure(error: unknown): void {
    if (error instanceof DatabaseError && REFUSALS.test(error.code)) this.refusal = error;
  }

  async assertEnough(): Promise<void> {
    if (freeBytesAt(this.path) < NEEDED_BYTES)
      throw new DatabaseUnavailableError('The disk of the database is full', 'SQLITE_FULL');
    if (!this.refusal) return;
    this.trial ??= this.tryWriting().finally(() => (this.trial = undefined));
    await Promise.race([this.trial, sleep(TRIAL_WAIT_MS, undefined, { ref: false })]);
    if (this.refusal) throw this.refusal;
  }

  private async tryWriting(): Promise<void> {
    try {
      // The commit writes the row's pages though the row is gone. They are free for later rows.
      await this.transact(async (manager) => {
        await manager.query(
          `INSERT INTO perennial_meta (name, value) VALUES ('trial_write', zeroblob(${NEEDED_BYTES}))`,
        );
        await manager.query("DELETE FROM perennial_meta WHERE name = 'trial_write'");
      });
      this.refusal = undefined;
    } catch {
      // The refusal stands.
    }
  }
}

/** Infinite where the file system does not tell. */
function freeBytesAt(path: string): number {
  try {
    const { blocks, bfree, bavail, bsize } = statfsSync(path);
    // Root may use the reserve.
    return blocks === 0 ? Infinity : (process.geteuid?.() === 0 ? bfree : bavail) * bsize;
  } catch {
    return Infinity;
  }
}
