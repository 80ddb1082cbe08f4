import type { Connection } from 'mysql2';
import { DatabaseError, DatabaseUnavailableError, faultOf } from '../errors';
import type { Fault } from '../errors';
import { ping } from './link';
import type { Link } from './link';
import type { Borrower, LaneName, Pool } from './pool';
import type { Profile } from './session-settings';

const MAX_ATTEMPTS = 3;
/** A write cannot be repeated, so a connection that has been quiet for this long is tested before one. */
const TRUSTED_FOR_MS = 100;
/** While the database stays read-only, a connection is replaced no sooner than this. */
const MIN_AGE_MS = 1000;

export function changesNothing(sql: string): boolean {
  return /^\s*(SELECT|SHOW|START TRANSACTION)\b/i.test(sql);
}

/** One unit of work's use of one connection, which it gets with its first statement. */
export class Lease implements Borrower {
  private readonly startedAt = performance.now();
  private link?: Link;
  private isRunning = false;
  private isOver = false;
  private overdue?: Error;
  private lastFault?: Fault;

  constructor(
    private readonly pool: Pool,
    readonly lane: LaneName,
    /** Takes effect with the next statement. */
    public profile: Profile,
  ) {}

  /**
   * Sends one statement; never call it while another is under way. If the connection turns out to be dead, it takes
   * another, but only while nothing can have been applied: before the first statement, or at one that is `repeatable`.
   */
  async run<T>(repeatable: boolean, send: (connection: Connection) => Promise<T>): Promise<T> {
    for (let attempts = 1; ; attempts++) {
      this.assertOpen();
      const isFirst = !this.link;
      const link = (this.link ??= this.pool.acquireIdle(this) ?? (await this.pool.acquire(this)));
      let mayRepeat = isFirst;
      this.isRunning = true;
      try {
        this.assertOpen();
        if (link.profile !== this.profile) await link.adopt(this.profile);
        else if (isFirst && !repeatable && performance.now() - link.answeredAt > TRUSTED_FOR_MS)
          await ping(link.connection);
        this.assertOpen();
        mayRepeat &&= repeatable;
        const result = await send(link.connection);
        link.answeredAt = performance.now();
        this.lastFault = undefined;
        return result;
      } catch (error) {
        this.learnFrom(faultOf(error), link);
        if (this.lastFault !== 'connection lost' || !mayRepeat || attempts === MAX_ATTEMPTS) throw error;
        this.giveBack();
      } finally {
        this.isRunning = false;
        if (this.isOver) this.giveBack();
      }
    }
  }

  /** The work is done. */
  end(): void {
    this.isOver = true;
    if (!this.isRunning) this.giveBack();
  }

  /** The deadline has passed. Nothing more is sent, and closing the connection will roll back. */
  expire(timeoutMs: number): Error {
    const { link, pool } = this;
    this.overdue = new DatabaseUnavailableError(
      link ? `No answer within ${timeoutMs} ms` : `No connection became free within ${timeoutMs} ms`,
    );
    pool.cancel(this, this.overdue);
    if (link) link.retired = true;
    if (link && this.isRunning) {
      pool.abandon(link, (this.profile.lockWaitSeconds + 1) * 1000);
      // A firewall that has forgotten this connection has forgotten the other quiet ones too.
      pool.retire((other) => other.answeredAt < this.startedAt);
    }
    this.end();
    return this.overdue;
  }

  /** Its connection will serve nobody else. */
  retire(): void {
    if (this.link) this.link.retired = true;
  }

  /** For a connection that is in the middle of a result that nobody will read. */
  discard(): void {
    this.link?.destroy();
    this.end();
  }

  private assertOpen(): void {
    if (this.isOver) throw this.overdue ?? new DatabaseError('A statement was sent after its work had ended');
  }

  private learnFrom(fault: Fault | undefined, link: Link): void {
    this.lastFault = fault;
    // The others most likely share its fate. After a failover, new ones reach the new primary.
    if (fault === 'connection lost' && !this.overdue) this.pool.retire(() => true);
    if (fault === 'read-only') this.pool.retire(({ openedAt }) => performance.now() - openedAt > MIN_AGE_MS);
    if (fault === 'connection lost') link.destroy();
  }

  private giveBack(): void {
    const { link } = this;
    if (!link) return;
    this.link = undefined;
    // What failed may have been the ROLLBACK.
    if (this.lastFault === 'unavailable') link.retired = true;
    this.pool.release(link);
  }
}
