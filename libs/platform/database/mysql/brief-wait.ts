import { randomUUID } from 'node:crypto';
import type { Connection } from 'mysql2';
import type { EntityManager } from 'typeorm';
import type { SqlValue } from '../database';
import { isCutShort, LockedError } from '../errors';
import { isMariaDb } from './session-settings';
import type { Variables } from './session-settings';
import { asTheyAre, execute } from './statements';

type Aside = (work: (manager: EntityManager) => Promise<unknown>) => Promise<unknown>;

/** Few, so that few distinct statements are prepared. */
const LIMITS_MS = [125, 250, 500, 1000] as const;
/** Enough for a few transactions ahead, each of several statements. */
const COMMITS_WORTH = 20;

function asLocked(error: unknown): never {
  throw isCutShort(error) ? new LockedError('A row that it needs is locked') : error;
}

/**
 * Statements that wait only briefly for a lock. The servers' own time-out for one is a second or two at the least, so
 * this limits the statement instead. The limit grows where commits are slow, as it must outlast ordinary queueing.
 */
export class BriefWait {
  private commitMs = 0;
  /** By which a connection's statement is found among the server's. Its id would not do behind a proxy. */
  private readonly marks = new WeakMap<Connection, string>();

  constructor(private readonly variables: Variables) {}

  noteCommit(tookMs: number): void {
    this.commitMs += (tookMs - this.commitMs) / 16;
  }

  selectForUpdate<R>(connection: Connection, select: string, values: readonly SqlValue[]): Promise<R[]> {
    const limited = isMariaDb(this.variables)
      ? this.limitedOnMariaDb(select)
      : select.replace('SELECT', `SELECT /*+ MAX_EXECUTION_TIME(${this.limitMs}) */`);
    return execute(connection, { sql: `${limited} FOR UPDATE` }, values, asTheyAre<R>).catch(asLocked);
  }

  /** MySQL has no limit for a write, so it is ended from another connection, which `aside` lends. */
  async write(
    connection: Connection,
    sql: string,
    values: readonly SqlValue[],
    aside: Aside,
  ): Promise<unknown> {
    const send = (text: string): Promise<unknown> =>
      execute(connection, { sql: text }, values, asTheyAre).catch(asLocked);
    if (isMariaDb(this.variables)) return send(this.limitedOnMariaDb(sql));
    const mark = this.marks.get(connection) ?? `/* ${randomUUID()} */`;
    this.marks.set(connection, mark);
    let isDone = false;
    let killing: Promise<unknown> | undefined;
    const end = async (manager: EntityManager): Promise<void> => {
      const thread = isDone ? undefined : await threadRunning(manager, mark);
      if (thread !== undefined && !isDone) await (killing = manager.query(`KILL QUERY ${thread}`));
    };
    // If that fails, the server's own time-out still applies.
    const timer = setTimeout(() => void aside(end).catch(() => undefined), this.limitMs);
    try {
      return await send(`${mark} ${sql}`);
    } finally {
      isDone = true;
      clearTimeout(timer);
      // Or it might hit the next statement.
      await killing?.catch(() => undefined);
    }
  }

  private get limitMs(): number {
    return LIMITS_MS.find((each) => each >= this.commitMs * COMMITS_WORTH) ?? LIMITS_MS[3];
  }

  private limitedOnMariaDb(sql: string): string {
    return `SET STATEMENT max_statement_time = ${this.limitMs / 1000} FOR ${sql}`;
  }
}

/** An account may see and end its own statements without any privilege. */
async function threadRunning(manager: EntityManager, mark: string): Promise<number | undefined> {
  const threads = await manager.query<{ Id: number; Info: string | null }[]>('SHOW PROCESSLIST');
  const thread = threads.find(({ Info }) => String(Info).startsWith(mark));
  return thread && Number(thread.Id);
}
