import { DatabaseUnavailableError, faultOf } from '../errors';
import type { Link } from './link';
import { SILENCE_SECONDS } from './session-settings';
import type { Profile } from './session-settings';

/** Kinds of work that different things hold up: a backup blocks writes, and the application's locks its queries. */
export type LaneName = 'read' | 'write' | 'operator';

export interface Borrower {
  readonly lane: LaneName;
  readonly profile: Profile;
}

interface Waiter {
  readonly borrower: Borrower;
  readonly arrival: number;
  resolve(link: Link): void;
  reject(error: unknown): void;
}

interface Lane {
  readonly limit: number;
  readonly waiting: Map<Borrower, Waiter>;
  busy: number;
}

const MAX_WAITING = 2000;
const SHARE_KEPT_FOR_READS = 0.2;
/** So that even a process that only reads follows a failover, and no firewall sees a connection idle for long. */
const LIFETIME_MS = 120_000;
/** An idle connection is closed before the server would end it, and log that as a fault. */
const IDLE_MS = (SILENCE_SECONDS - 3) * 1000;
/** How long a server that takes no more connections is not asked for one. */
const BACK_OFF_MS = 1000;
/** How long we listen for the answer to a statement that nobody waits for any more. */
const ABANDONED_MS = 60_000;

/**
 * Lends connections. Unlike the driver's pool, it keeps some for reads, and it counts a connection for as long as
 * the server works on its statement: hanging up does not stop a statement, so a replacement would only add one.
 */
export class Pool {
  private readonly lanes: Record<LaneName, Lane>;
  private readonly loans = new Map<Link, Lane>();
  /** The most recently used is last. */
  private readonly idle: Link[] = [];
  /** Abandoned, and silent for so long that they may be dead. They have given up their places. */
  private readonly silent = new Map<Link, Lane>();
  /** Silent for as long, but they keep their places while a pool's worth has been replaced already. */
  private readonly overdue = new Set<Link>();
  private readonly abandoned = new Set<Link>();
  private opening = 0;
  private arrivals = 0;
  private backOff?: NodeJS.Timeout;
  private closed = false;

  constructor(
    private readonly open: () => Promise<Link>,
    private readonly size: number,
  ) {
    const lane = (limit: number): Lane => ({ limit, waiting: new Map(), busy: 0 });
    const share = Math.max(1, size - Math.ceil(size * SHARE_KEPT_FOR_READS));
    this.lanes = { read: lane(size), write: lane(share), operator: lane(share) };
  }

  /** Takes in a connection that was opened elsewhere. */
  add(link: Link): void {
    this.watch(link);
    this.idle.push(link);
  }

  /** Spares the hot path the queue. It jumps nobody: while a connection is idle, only a full lane has waiters. */
  acquireIdle(borrower: Borrower): Link | undefined {
    const lane = this.lanes[borrower.lane];
    const link = lane.busy < lane.limit ? this.takeIdle(borrower.profile) : undefined;
    if (link) {
      lane.busy++;
      this.loans.set(link, lane);
    }
    return link;
  }

  acquire(borrower: Borrower): Promise<Link> {
    const { waiting } = this.lanes[borrower.lane];
    if (waiting.size >= MAX_WAITING)
      return Promise.reject(new DatabaseUnavailableError('Too many requests are waiting for a connection'));
    return new Promise((resolve, reject) => {
      waiting.set(borrower, { borrower, arrival: this.arrivals++, resolve, reject });
      this.dispatch();
    });
  }

  /** Takes a borrower out of the queue, if it is there. */
  cancel(borrower: Borrower, reason: unknown): void {
    const { waiting } = this.lanes[borrower.lane];
    waiting.get(borrower)?.reject(reason);
    waiting.delete(borrower);
  }

  release(link: Link): void {
    this.endLoan(link);
    if (this.abandoned.delete(link)) {
      this.silent.delete(link);
      this.overdue.delete(link);
      this.replaceOverdue();
    }
    if (link.retired || this.closed) void link.close();
    else this.idle.push(link);
    this.dispatch();
  }

  /**
   * For a connection whose statement is overdue. The server should answer within `patienceMs`. If it does not, the
   * network may have lost the connection, so a pool's worth of them can be replaced.
   */
  abandon(link: Link, patienceMs: number): void {
    link.retired = true;
    this.abandoned.add(link);
    const replace = (): void => {
      if (!this.abandoned.has(link)) return;
      this.overdue.add(link);
      this.replaceOverdue();
      this.dispatch();
    };
    const timers = [setTimeout(replace, patienceMs), setTimeout(() => link.destroy(), ABANDONED_MS)];
    for (const timer of timers) timer.unref();
    void link.ended.then(() => timers.forEach(clearTimeout));
  }

  /** The server has finished some work. So it is not what holds up the silent ones of that kind: the network has lost them. */
  noteSuccess({ lane }: Borrower): void {
    for (const [link, itsLane] of this.silent) if (itsLane === this.lanes[lane]) link.destroy();
  }

  /** Closes the connections that match: idle ones now, and others when their work is done. */
  retire(matches: (link: Link) => boolean): void {
    for (const link of this.loans.keys()) if (matches(link)) link.retired = true;
    for (const link of this.idle.filter(matches)) {
      this.idle.splice(this.idle.indexOf(link), 1);
      void link.close();
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.backOff);
    this.dispatch();
    for (const link of this.abandoned) link.destroy();
    await Promise.all([...this.idle.splice(0), ...this.loans.keys()].map((link) => link.close()));
  }

  private replaceOverdue(): void {
    for (const link of this.overdue) {
      const lane = this.loans.get(link);
      if (!lane || this.silent.size >= this.size) continue;
      this.overdue.delete(link);
      this.silent.set(link, lane);
      this.endLoan(link);
    }
  }

  private dispatch(): void {
    for (let waiter = this.next(); waiter; waiter = this.next()) {
      const { borrower } = waiter;
      if (this.closed) {
        this.cancel(borrower, new DatabaseUnavailableError('The database has been closed'));
        continue;
      }
      const link = this.takeIdle(borrower.profile);
      if (!link && !this.mayOpen()) return;
      const lane = this.lanes[borrower.lane];
      lane.waiting.delete(borrower);
      lane.busy++;
      if (link) this.lend(link, lane, waiter);
      else void this.openFor(waiter, lane);
    }
  }

  /** The one who has waited longest, among the lanes that have room. */
  private next(): Waiter | undefined {
    let oldest: Waiter | undefined;
    for (const { waiting, busy, limit } of [this.lanes.read, this.lanes.write, this.lanes.operator]) {
      if (waiting.size === 0 || (busy >= limit && !this.closed)) continue;
      const [first] = waiting.values();
      if (first && (!oldest || first.arrival < oldest.arrival)) oldest = first;
    }
    return oldest;
  }

  /** One that has the profile already saves a round trip. */
  private takeIdle(profile: Profile): Link | undefined {
    if (this.idle.at(-1)?.profile === profile) return this.idle.pop();
    const index = this.idle.findLastIndex((link) => link.profile === profile);
    return this.idle.splice(index, 1)[0];
  }

  private mayOpen(): boolean {
    const inUse = this.loans.size + this.opening;
    return inUse < (this.backOff ? 1 : this.size);
  }

  private async openFor(waiter: Waiter, lane: Lane): Promise<void> {
    this.opening++;
    try {
      const link = await this.open();
      this.opening--;
      this.watch(link);
      this.lend(link, lane, waiter);
    } catch (error) {
      this.opening--;
      lane.busy--;
      const hasOthers = this.loans.size + this.idle.length + this.opening > 0;
      if (hasOthers && faultOf(error) === 'no more connections') this.makeDo(waiter, lane);
      else waiter.reject(error);
      this.dispatch();
    }
  }

  /** The connections that we have can serve everybody, in turn. */
  private makeDo(waiter: Waiter, lane: Lane): void {
    lane.waiting.set(waiter.borrower, waiter);
    this.backOff ??= setTimeout(() => {
      this.backOff = undefined;
      this.dispatch();
    }, BACK_OFF_MS).unref();
  }

  private lend(link: Link, lane: Lane, waiter: Waiter): void {
    this.loans.set(link, lane);
    waiter.resolve(link);
  }

  private endLoan(link: Link): void {
    const lane = this.loans.get(link);
    if (lane) lane.busy--;
    this.loans.delete(link);
  }

  private watch(link: Link): void {
    const retire = (): void => this.retire((other) => other === link);
    const timer = setInterval(() => {
      const now = performance.now();
      const isUnused = now - link.answeredAt > IDLE_MS && this.idle.includes(link);
      if (isUnused || now - link.openedAt > LIFETIME_MS) retire();
    }, 1000).unref();
    void link.ended.then(() => {
      clearInterval(timer);
      retire();
    });
  }
}
