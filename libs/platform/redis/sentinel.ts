import type { Redis as Client } from 'ioredis';
import { connect, within } from './connect';
import type { Address, Login } from './connect';
import { ifAllowed } from './redis-error';

/** What one sentinel believes. */
export interface Belief {
  readonly master: Address;
  /** Each failover raises it. */
  readonly epoch: number;
  readonly otherSentinels: readonly Address[];
}

/** Below every real one. */
const UNKNOWN_EPOCH = -1;

/** A reply that lists names and values in turn. */
function fieldOf(reply: readonly string[], name: string): string | undefined {
  return reply.find((_, index) => index % 2 === 1 && reply[index - 1] === name);
}

/** One sentinel. Its user needs `SENTINEL get-master-addr-by-name`, and may be denied the rest. */
export class Sentinel {
  /** Its latest answer. Undefined if it gave none, or knows no such master. */
  belief?: Belief;
  private asking?: Promise<void>;
  private questions?: Client;
  private announcements?: Client;
  private isSubscribing = false;
  private isClosed = false;

  constructor(
    private readonly address: Address,
    private readonly login: Login,
    private readonly masterName: string,
    private readonly timeoutMs: number,
  ) {}

  /** Renews `belief`, and never fails. */
  ask(): Promise<void> {
    return (this.asking ??= this.readBelief()
      .catch(() => {
        this.questions?.disconnect();
        this.questions = undefined;
        return undefined;
      })
      .then((belief) => {
        this.belief = belief;
        this.asking = undefined;
      }));
  }

  /** Does nothing while an earlier subscription lasts, and never fails. */
  async subscribe(onFailover: () => void): Promise<void> {
    if (this.isSubscribing || this.announcements?.status === 'ready') return;
    this.isSubscribing = true;
    try {
      this.announcements = await this.open();
      await within(
        this.timeoutMs,
        ifAllowed(this.announcements.on('message', onFailover).subscribe('+switch-master')),
      );
    } catch {
      this.announcements?.disconnect();
    } finally {
      this.isSubscribing = false;
    }
  }

  close(): void {
    this.isClosed = true;
    this.questions?.disconnect();
    this.announcements?.disconnect();
  }

  private async readBelief(): Promise<Belief | undefined> {
    if (this.questions?.status !== 'ready') this.questions = await this.open();
    const client = this.questions;
    const about = <T>(subject: string): Promise<T> =>
      client.call('SENTINEL', subject, this.masterName) as Promise<T>;
    // In mid-failover, `master` gives the new epoch with the old address. So the address is asked for apart, and later.
    const [state = [], address, others = []] = await within(
      this.timeoutMs,
      Promise.all([
        ifAllowed(about<string[]>('master')),
        about<[host: string, port: string] | null>('get-master-addr-by-name'),
        ifAllowed(about<string[][]>('sentinels')),
      ]),
    );
    if (!address) return undefined;
    return {
      master: { host: address[0], port: Number(address[1]) },
      epoch: Number(fieldOf(state, 'config-epoch') ?? UNKNOWN_EPOCH),
      otherSentinels: others
        .filter((other) => !fieldOf(other, 'flags')?.includes('disconnected'))
        .map((other) => ({ host: fieldOf(other, 'ip') ?? '', port: Number(fieldOf(other, 'port')) })),
    };
  }

  private async open(): Promise<Client> {
    const client = await connect(this.address, this.login, this.timeoutMs);
    if (this.isClosed) client.disconnect();
    return client;
  }
}
