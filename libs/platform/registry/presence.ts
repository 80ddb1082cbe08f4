import { Issuer } from '@perennial/platform/config';
import type { RegistrySettings, Settings } from '@perennial/platform/config';
import type { Log } from '@perennial/platform/observability';
import type { Bound } from './advertised-address';
import { EurekaServer } from './eureka';
import { Heartbeat } from './heartbeat';
import { NacosServer } from './nacos';
import type { RegistryServer } from './registry-server';

/** Being found in Nacos or Eureka. Nothing here throws, and without a registry in the settings nothing happens. */
export class Presence {
  private endOfStay?: AbortController;
  /** One after the other, so that a slow leaving cannot undo the next entry. */
  private stays = Promise.resolve();

  constructor(
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  /** Registers in the background, unless it has already. */
  enter(bound: Bound): void {
    const { registry } = this.settings;
    if (!registry || this.endOfStay) return;
    const { signal } = (this.endOfStay = new AbortController());
    const heartbeat = new Heartbeat(this.serversOf(registry), registry, bound, this.log);
    this.stays = this.stays.then(() => heartbeat.run(signal));
  }

  /** Resolves once the registry knows, or has had some seconds to answer. */
  leave(): Promise<void> {
    this.endOfStay?.abort();
    this.endOfStay = undefined;
    return this.stays;
  }

  private serversOf(registry: RegistrySettings): RegistryServer[] {
    const { servers, nacos } = registry;
    const { path } = new Issuer(this.settings);
    return servers.map((url) =>
      nacos ? new NacosServer(url, registry, nacos) : new EurekaServer(url, registry, path),
    );
  }
}
