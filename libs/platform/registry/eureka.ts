import type { RegistrySettings } from '@perennial/platform/config';
import { RegistryError } from './registry-server';
import type { Instance, RegistryServer } from './registry-server';
import { send } from './send';

const HEARTBEATS_IN_LEASE = 3;
/** Time to get past a server that hangs, however quick the heartbeat. */
const SHORTEST_LEASE_SECONDS = 15;

/** Speaks Eureka's REST API, and describes the instance as Spring Cloud's client would. */
export class EurekaServer implements RegistryServer {
  private readonly app: string;

  constructor(
    readonly url: string,
    private readonly settings: RegistrySettings,
    private readonly issuerPath: string,
  ) {
    this.app = settings.service.toUpperCase();
  }

  async register(instance: Instance, signal: AbortSignal): Promise<void> {
    const status = await this.call('POST', '', signal, { instance: this.describe(instance) });
    if (status !== 204) throw new RegistryError(status, 'Registering');
  }

  async renew(instance: Instance, signal: AbortSignal): Promise<boolean> {
    const status = await this.call('PUT', `${this.pathOf(instance)}?status=UP`, signal);
    if (status !== 200 && status !== 404) throw new RegistryError(status, 'The heartbeat');
    return status === 200;
  }

  async remove(instance: Instance, signal: AbortSignal): Promise<void> {
    const status = await this.call('DELETE', this.pathOf(instance), signal);
    if (status !== 200 && status !== 404) throw new RegistryError(status, 'Leaving');
  }

  private idOf({ host, port }: Instance): string {
    return `${host}:${this.settings.service}:${port}`;
  }

  private pathOf(instance: Instance): string {
    return `/${encodeURIComponent(this.idOf(instance))}`;
  }

  private describe(instance: Instance): object {
    const { host, port } = instance;
    const { service, metadata, heartbeatSeconds, advertised } = this.settings;
    const home = `${advertised.isSecure ? 'https' : 'http'}://${host}:${port}${this.issuerPath}/`;
    return {
      instanceId: this.idOf(instance),
      app: this.app,
      // Clients look a service up by these, and call the host name.
      vipAddress: service,
      secureVipAddress: service,
      hostName: host,
      ipAddr: host,
      port: { $: port, '@enabled': String(!advertised.isSecure) },
      securePort: { $: port, '@enabled': String(advertised.isSecure) },
      status: 'UP',
      homePageUrl: home,
      statusPageUrl: `${home}health/ready`,
      healthCheckUrl: `${home}health/ready`,
      dataCenterInfo: { '@class': 'com.netflix.appinfo.InstanceInfo$DefaultDataCenterInfo', name: 'MyOwn' },
      leaseInfo: {
        renewalIntervalInSecs: heartbeatSeconds,
        durationInSecs: Math.max(heartbeatSeconds * HEARTBEATS_IN_LEASE, SHORTEST_LEASE_SECONDS),
      },
      metadata,
    };
  }

  private async call(method: string, path: string, signal: AbortSignal, json?: object): Promise<number> {
    const { credentials, tls } = this.settings;
    const authorization =
      credentials &&
      `Basic ${Buffer.from(`${credentials.username}:${credentials.password}`).toString('base64')}`;
    const body = json && { type: 'application/json', text: JSON.stringify(json) };
    const url = `${this.url}/apps/${this.app}${path}`;
    return (await send(url, { method, authorization, body, tls, signal })).status;
  }
}
