import type { RedisTarget } from '@perennial/platform/config';
import { within } from './connect';
import type { Address } from './connect';
import { Sentinel } from './sentinel';

export type SentinelSettings = NonNullable<RedisTarget['sentinel']>;

/** A server that some sentinels take for the master. */
export interface Candidate {
  readonly address: Address;
  readonly epoch: number;
  /** The part of all sentinels that name it, from 0 to 1. */
  readonly support: number;
}

/** Only limits those that we learn of. */
const MAX_SENTINELS = 10;

export const nameOf = ({ host, port }: Address): string => `${host}:${port}`;

/** The sentinels of the URL, and those that they know. */
export class Sentinels {
  private readonly members = new Map<string, Sentinel>();
  private isClosed = false;

  constructor(
    private readonly target: RedisTarget,
    private readonly settings: SentinelSettings,
    private readonly timeoutMs: number,
  ) {
    for (const address of target.addresses) this.add(address);
  }

  /** Asks all side by side. Once one has named a master, the others have `patienceMs`. The likeliest comes first. */
  async candidates(patienceMs: number): Promise<Candidate[]> {
    let onAnswer = (): void => undefined;
    const firstAnswer = new Promise<void>((resolve) => (onAnswer = resolve));
    const ask = async (sentinel: Sentinel): Promise<void> => {
      await sentinel.ask();
      if (!sentinel.belief) return;
      onAnswer();
      await Promise.all(this.learn(sentinel.belief.otherSentinels).map(ask));
    };
    const allAnswers = Promise.all([...this.members.values()].map(ask));
    await Promise.race([firstAnswer, allAnswers]);
    await within(patienceMs, allAnswers).catch(() => undefined);
    return this.tally();
  }

  /** Also renews the subscriptions that have ended. */
  subscribe(onFailover: () => void): void {
    for (const sentinel of this.members.values()) if (sentinel.belief) void sentinel.subscribe(onFailover);
  }

  close(): void {
    this.isClosed = true;
    for (const sentinel of this.members.values()) sentinel.close();
    this.members.clear();
  }

  private tally(): Candidate[] {
    const beliefs = [...this.members.values()].flatMap(({ belief }) => belief ?? []);
    const addresses = new Map(beliefs.map(({ master }) => [nameOf(master), master]));
    return [...addresses]
      .map(([name, address]) => {
        const epochs = beliefs.filter(({ master }) => nameOf(master) === name).map(({ epoch }) => epoch);
        return { address, epoch: Math.max(...epochs), support: epochs.length / this.members.size };
      })
      .sort((a, b) => b.epoch - a.epoch || b.support - a.support);
  }

  private learn(addresses: readonly Address[]): Sentinel[] {
    return addresses.flatMap((address) =>
      this.isClosed || this.members.size >= MAX_SENTINELS || this.members.has(nameOf(address))
        ? []
        : this.add(address),
    );
  }

  private add(address: Address): Sentinel {
    const { master, username, password } = this.settings;
    const sentinel = new Sentinel(
      address,
      { username, password, tls: this.target.tls },
      master,
      this.timeoutMs,
    );
    this.members.set(nameOf(address), sentinel);
    return sentinel;
  }
}
