import type { Redis as Client } from 'ioredis';
import type { RedisTarget } from '@perennial/platform/config';
import { connect } from './connect';
import { explain, RedisUnavailableError } from './redis-error';
import { isReplica } from './role';
import { nameOf, Sentinels } from './sentinels';
import type { Candidate, SentinelSettings } from './sentinels';

/** How long a hung sentinel holds us up, once another has answered. */
const PATIENCE_MS = 200;
const WATCH_INTERVAL_MS = 1000;

interface Master extends Candidate {
  readonly client: Client;
}

/** Outlives a connection. */
export interface MasterMemory {
  /** The master that we used last, or its successor. */
  last?: Candidate;
}

/**
 * A connection to the master that the sentinels name, which ends when that server is deposed. A deposed master
 * knows nothing of later revocations, and the writes that it takes are lost.
 */
export async function connectToMaster(
  target: RedisTarget,
  settings: SentinelSettings,
  timeoutMs: number,
  memory: MasterMemory,
): Promise<Client> {
  const sentinels = new Sentinels(target, settings, timeoutMs);
  const finder = new MasterFinder(sentinels, target, timeoutMs, memory);
  try {
    const master = await finder.find();
    memory.last = master;
    watch(master, finder, sentinels);
    return master.client;
  } catch (error) {
    sentinels.close();
    throw error;
  }
}

/** A failover is announced at once. The timer is for an announcement that is lost, and for a demotion by hand. */
function watch(master: Master, finder: MasterFinder, sentinels: Sentinels): void {
  const { client } = master;
  const leaveIf = (verdict: Promise<boolean>): void =>
    void verdict.then(
      (isDeposed) => isDeposed && client.disconnect(),
      // A master that does not answer is found out by the next command.
      () => undefined,
    );
  const onFailover = (): void => leaveIf(finder.hasSuccessor(master));
  const timer = setInterval(() => {
    leaveIf(finder.isDemoted(master));
    leaveIf(finder.hasSuccessor(master));
    sentinels.subscribe(onFailover);
  }, WATCH_INTERVAL_MS).unref();
  sentinels.subscribe(onFailover);
  client.once('end', () => {
    clearInterval(timer);
    sentinels.close();
  });
}

class MasterFinder {
  private roleCheck?: Promise<boolean>;

  constructor(
    private readonly sentinels: Sentinels,
    private readonly target: RedisTarget,
    private readonly timeoutMs: number,
    private readonly memory: MasterMemory,
  ) {}

  async find(): Promise<Master> {
    const early = await this.sentinels.candidates(PATIENCE_MS);
    if (early.length === 0)
      throw new RedisUnavailableError(
        'Redis has no sentinel that answers and knows a master of this name',
        'SENTINEL',
      );
    return this.firstMasterOf(early).catch(async (error: unknown) => {
      // A slow sentinel may be the only one that knows better.
      const all = await this.sentinels.candidates(this.timeoutMs);
      const isNew = ({ address }: Candidate): boolean =>
        early.every((tried) => nameOf(tried.address) !== nameOf(address));
      if (!all.some(isNew)) throw error;
      return this.firstMasterOf(all);
    });
  }

  isDemoted({ client }: Master): Promise<boolean> {
    return (this.roleCheck ??= isReplica(client, this.timeoutMs).finally(() => (this.roleCheck = undefined)));
  }

  /** Whether `find` would now pass this master over. Sentinels that have fallen silent are no reason. */
  async hasSuccessor(master: Master): Promise<boolean> {
    for (const rival of await this.sentinels.candidates(PATIENCE_MS)) {
      if (nameOf(rival.address) === nameOf(master.address)) continue;
      const isLater = rival.epoch > master.epoch;
      if (!isLater && !(rival.epoch === master.epoch && rival.support > 0.5)) continue;
      try {
        const client = await this.openUnlessReplica(rival);
        client?.disconnect();
        if (!client) continue;
      } catch {
        if (!isLater) continue;
      }
      this.memory.last = rival;
      return true;
    }
    return false;
  }

  private async firstMasterOf(candidates: readonly Candidate[]): Promise<Master> {
    let unreachable: { epoch: number; error: RedisUnavailableError } | undefined;
    for (const candidate of candidates) {
      if (this.isPredecessor(candidate)) continue;
      // Better no master than the predecessor of one that is out of reach.
      if (unreachable && candidate.epoch < unreachable.epoch) break;
      try {
        const client = await this.openUnlessReplica(candidate);
        if (client) return { ...candidate, client };
      } catch (error) {
        if (candidate.epoch > (this.memory.last?.epoch ?? -Infinity)) this.memory.last = candidate;
        unreachable ??= { epoch: candidate.epoch, error: explain(error) };
      }
    }
    throw (
      unreachable?.error ??
      new RedisUnavailableError(
        'Redis has no master: its sentinels name a replica, or one that has been deposed',
        'SENTINEL',
      )
    );
  }

  /** A majority may overrule what we remember: the sentinels may have been set up anew. */
  private isPredecessor({ address, epoch, support }: Candidate): boolean {
    const { last } = this.memory;
    return (
      last !== undefined && epoch < last.epoch && nameOf(address) !== nameOf(last.address) && support <= 0.5
    );
  }

  private async openUnlessReplica({ address }: Candidate): Promise<Client | undefined> {
    const client = await connect(address, this.target, this.timeoutMs);
    let isMaster = false;
    try {
      isMaster = !(await isReplica(client, this.timeoutMs));
      return isMaster ? client : undefined;
    } finally {
      if (!isMaster) client.disconnect();
    }
  }
}
