import { setTimeout as sleep } from 'node:timers/promises';
import { isLoopback } from '@perennial/formats/url';
import { OperatorError } from '@perennial/platform/config';
import type { RegistrySettings } from '@perennial/platform/config';
import type { Log, LogFields } from '@perennial/platform/observability';
import { advertisedInstance } from './advertised-address';
import type { Bound } from './advertised-address';
import { RegistryError } from './registry-server';
import type { Instance, RegistryServer } from './registry-server';

/** For each server. Nacos takes an instance for dead after 15 s, which leaves time to try some. */
const PATIENCE_MS = 3000;
const RETRY_SECONDS = 5;

interface Failure {
  readonly reason: string;
  /** The operator has to act. */
  readonly isLasting: boolean;
}

/** One stay in the registry: it registers, renews until it is told to end, and leaves. */
export class Heartbeat {
  private instance?: Instance;
  private isRegistered = false;
  /** The one that last answered is first. */
  private readonly servers: RegistryServer[];
  /** Servers may fail to pass our leaving on, so each that may have heard of us is told. */
  private readonly told = new Set<RegistryServer>();
  /** What the log has said of the present outage. */
  private reported?: Failure;

  constructor(
    servers: readonly RegistryServer[],
    private readonly settings: RegistrySettings,
    private readonly bound: Bound,
    private readonly log: Log,
  ) {
    this.servers = [...servers];
  }

  /** A request under way is waited for, not aborted: the registry might still act on it after our leaving. */
  async run(end: AbortSignal): Promise<void> {
    const { heartbeatSeconds } = this.settings;
    while (!end.aborted) {
      await this.beatAtAnyServer(end);
      const seconds = this.reported ? Math.min(heartbeatSeconds, RETRY_SECONDS) : heartbeatSeconds;
      await sleep(seconds * 1000, undefined, { signal: end, ref: false }).catch(() => undefined);
    }
    if (this.instance) await this.leave(this.instance);
  }

  private async beatAtAnyServer(end: AbortSignal): Promise<void> {
    const failures: Failure[] = [];
    for (const server of [...this.servers]) {
      const failure = await attempt(server, (signal) => this.beat(server, end, signal));
      if (!failure || end.aborted) return;
      failures.push(failure);
      this.servers.push(...this.servers.splice(0, 1));
    }
    this.reportOutage(together(failures));
  }

  private async beat(server: RegistryServer, end: AbortSignal, signal: AbortSignal): Promise<void> {
    const instance = (this.instance ??= await this.findInstance(server, signal));
    this.told.add(server);
    const isKnown = this.isRegistered && (await server.renew(instance, signal));
    if (end.aborted) return;
    if (!isKnown) await server.register(instance, signal);
    if (!isKnown || this.reported)
      this.log.info(
        this.isRegistered ? 'Registered in the service registry again' : 'Registered in the service registry',
        { ...this.fields(), registry: server.url },
      );
    this.isRegistered = true;
    this.reported = undefined;
  }

  private async findInstance({ url }: RegistryServer, signal: AbortSignal): Promise<Instance> {
    const instance = await advertisedInstance(this.settings, this.bound, url, signal);
    if (isLoopback(instance.host) || (this.bound && isLoopback(this.bound.address)))
      this.log.warn('Only callers on this machine, or a proxy on it, can reach the registered server', {
        ...this.fields(instance),
        cure: 'For others, set HOST=0.0.0.0 and check PERENNIAL_REGISTRY_ADDRESS',
      });
    return instance;
  }

  /** Once, and once more if a registry that was away comes back only to refuse us. */
  private reportOutage(failure: Failure): void {
    if (this.reported && (this.reported.isLasting || !failure.isLasting)) return;
    this.reported = failure;
    const fields = { ...this.fields(), reason: failure.reason };
    if (failure.isLasting)
      this.log.alarm('Cannot register in the service registry, and will keep trying', fields);
    else this.log.warn('The service registry is away. The server goes on, and will keep trying', fields);
  }

  private async leave(instance: Instance): Promise<void> {
    const outcomes = await Promise.all(
      [...this.told].map((server) => attempt(server, (signal) => server.remove(instance, signal))),
    );
    if (outcomes.includes(undefined)) return this.log.info('Left the service registry', this.fields());
    this.log.warn('Cannot leave the service registry. Any entry stays until it expires', {
      ...this.fields(),
      reason: together(outcomes.filter((outcome) => outcome !== undefined)).reason,
    });
  }

  private fields(instance = this.instance): LogFields {
    return { service: this.settings.service, address: instance && `${instance.host}:${instance.port}` };
  }
}

async function attempt(
  { url }: RegistryServer,
  work: (signal: AbortSignal) => Promise<void>,
): Promise<Failure | undefined> {
  const signal = AbortSignal.timeout(PATIENCE_MS);
  try {
    await work(signal);
    return undefined;
  } catch (error) {
    if (error instanceof OperatorError) return { reason: error.message, isLasting: true };
    // The error for a name with several addresses has only a code.
    const { message, code } = error as NodeJS.ErrnoException;
    return {
      reason: `${url}: ${signal.aborted ? 'no answer in time' : message || code}`,
      isLasting: error instanceof RegistryError && error.isRefusal,
    };
  }
}

function together(failures: readonly Failure[]): Failure {
  return {
    reason: [...new Set(failures.map(({ reason }) => reason))].join('; '),
    isLasting: failures.some(({ isLasting }) => isLasting),
  };
}
