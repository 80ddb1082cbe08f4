import pLimit from 'p-limit';
import type { LdapSettings } from '@perennial/platform/config';
import { Connection } from './connection';
import { ConnectionRefusal, Refusal, refusalOf } from './faults';

const AT_ONCE = 8;
/** Well before a firewall or the directory would drop it. */
const IDLE_MS = 30_000;

type Work<T> = (connection: Connection) => Promise<T>;
type Hold = (connection: Connection) => Connection;

/** Hands out a bounded number of connections, and holds each use to the time limit, with its wait for a turn. */
export class Pool {
  private readonly turns = { searches: pLimit(AT_ONCE), binds: pLimit(AT_ONCE) };
  private readonly idle = new Map<Connection, NodeJS.Timeout>();
  private isClosed = false;

  constructor(private readonly settings: LdapSettings) {}

  /** On a connection of the service account. The work may be done twice. */
  shared<T>(work: Work<T>): Promise<T> {
    return this.inTime('searches', async (hold) => {
      const used = this.takeIdle();
      try {
        if (used) return await work(hold(used));
      } catch (error) {
        // Without an answer, it may only have been dropped while it was idle.
        if (error instanceof Refusal) throw error;
      }
      const connection = await this.open(hold);
      const { serviceAccount: account } = this.settings;
      if (account)
        await connection
          .bind(account.dn, account.password)
          .catch(refusalOf('PERENNIAL_LDAP_BIND_DN with PERENNIAL_LDAP_BIND_PASSWORD', ConnectionRefusal));
      return work(connection);
    });
  }

  /** On a new connection, which nothing uses afterwards. The work is done once, as a directory counts wrong passwords. */
  single<T>(work: Work<T>): Promise<T> {
    return this.inTime('binds', async (hold) => work(await this.open(hold)));
  }

  dropIdle(): void {
    for (let connection; (connection = this.takeIdle());) connection.close();
  }

  close(): void {
    this.isClosed = true;
    this.dropIdle();
  }

  private async open(hold: Hold): Promise<Connection> {
    const connection = hold(new Connection(this.settings.server));
    await connection
      .secure()
      .catch(refusalOf('StartTLS, which PERENNIAL_LDAP_URL asks for', ConnectionRefusal));
    return connection;
  }

  /** The work holds one connection at a time. Only that of a search that has succeeded stays open. */
  private async inTime<T>(kind: 'searches' | 'binds', work: (hold: Hold) => Promise<T>): Promise<T> {
    const { timeoutMs } = this.settings;
    let held: Connection | undefined;
    let timer: NodeJS.Timeout | undefined;
    let isOver = false;
    const silence = new Promise<never>((_resolve, reject) => {
      timer = setTimeout(() => {
        isOver = true;
        reject(new Error(`No answer in ${timeoutMs} ms`));
      }, timeoutMs);
    });
    const hold: Hold = (connection) => {
      held?.close();
      if (isOver) connection.close();
      return (held = connection);
    };
    const turn = async (): Promise<T> => {
      let isKept = false;
      try {
        const result = await (isOver ? silence : Promise.race([work(hold), silence]));
        isKept = kind === 'searches' && !this.isClosed;
        return result;
      } finally {
        if (held && isKept) this.keep(held);
        else held?.close();
      }
    };
    return Promise.race([this.turns[kind](turn), silence]).finally(() => clearTimeout(timer));
  }

  private takeIdle(): Connection | undefined {
    for (const [connection, timer] of [...this.idle].reverse()) {
      clearTimeout(timer);
      this.idle.delete(connection);
      if (connection.isOpen) return connection;
      connection.close();
    }
    return undefined;
  }

  private keep(connection: Connection): void {
    const expire = (): void => {
      this.idle.delete(connection);
      connection.close();
    };
    this.idle.set(connection, setTimeout(expire, IDLE_MS).unref());
  }
}
