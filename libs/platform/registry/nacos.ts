import type { NacosPlacement, RegistrySettings } from '@perennial/platform/config';
import { isDenied, RegistryError } from './registry-server';
import type { Instance, RegistryServer } from './registry-server';
import { send } from './send';
import type { Answer } from './send';

type Parameters = Record<string, string>;
type Route = readonly [method: string, path: string, parameters?: Parameters];
type Api = Readonly<Record<'logIn' | 'register' | 'renew' | 'remove', Route>>;

/** Nacos 1 and 2 have only this one. */
const V1: Api = {
  logIn: ['POST', '/v1/auth/users/login'],
  register: ['POST', '/v1/ns/instance'],
  renew: ['PUT', '/v1/ns/instance/beat'],
  remove: ['DELETE', '/v1/ns/instance'],
};
/** From 3.2 on, there is only this one. */
const V3: Api = {
  logIn: ['POST', '/v3/auth/user/login'],
  register: ['POST', '/v3/client/ns/instance'],
  renew: ['POST', '/v3/client/ns/instance', { heartBeat: 'true' }],
  remove: ['DELETE', '/v3/client/ns/instance'],
};

/** The statuses of a route that a release lacks, or has turned off. */
const NO_SUCH_ROUTE = [404, 410, 501];
/** The `code` in an answer, by the first API and by the third. */
const DONE: unknown[] = [10200, 0];
const UNKNOWN_INSTANCE: unknown[] = [20404, 21003];

/** Keeps an ephemeral instance through Nacos's HTTP API, which needs none of the gRPC ports. */
export class NacosServer implements RegistryServer {
  private apis: readonly [preferred: Api, other: Api] = [V3, V1];
  private authorization?: string;
  private wantsFullBeat = false;

  constructor(
    readonly url: string,
    private readonly settings: RegistrySettings,
    private readonly placement: NacosPlacement,
  ) {}

  async register(instance: Instance, signal: AbortSignal): Promise<void> {
    const details = { weight: String(this.placement.weight), metadata: JSON.stringify(this.metadata()) };
    assertDone(
      await this.call('register', { ...this.identify(instance), ...details }, signal),
      'Registering',
    );
  }

  async renew(instance: Instance, signal: AbortSignal): Promise<boolean> {
    const beat = this.wantsFullBeat && { beat: this.fullBeat(instance) };
    const answer = await this.call('renew', { ...this.identify(instance), ...beat }, signal);
    // Before 1.2, a heartbeat has to describe the instance, and its answer has no code.
    if (answer.status === 400 && !beat) {
      this.wantsFullBeat = true;
      return this.renew(instance, signal);
    }
    const { code, clientBeatInterval } = fieldsOf(answer);
    if (UNKNOWN_INSTANCE.includes(code)) return false;
    if (clientBeatInterval === undefined) assertDone(answer, 'The heartbeat');
    return true;
  }

  async remove(instance: Instance, signal: AbortSignal): Promise<void> {
    assertDone(await this.call('remove', this.identify(instance), signal), 'Leaving');
  }

  private identify({ host, port }: Instance): Parameters {
    const { namespace, group, cluster } = this.placement;
    return {
      ...(namespace && { namespaceId: namespace }),
      groupName: group,
      serviceName: this.settings.service,
      clusterName: cluster,
      ip: host,
      port: String(port),
      ephemeral: 'true',
    };
  }

  /** Spring Cloud Alibaba calls an instance by HTTPS if its metadata says `secure`. */
  private metadata(): Parameters {
    return { ...this.settings.metadata, ...(this.settings.advertised.isSecure && { secure: 'true' }) };
  }

  private fullBeat({ host, port }: Instance): string {
    const { group, cluster, weight } = this.placement;
    const serviceName = `${group}@@${this.settings.service}`;
    return JSON.stringify({ serviceName, cluster, ip: host, port, weight, metadata: this.metadata() });
  }

  /** Logs in whenever it is refused. That covers the first call, an expired token and a server's new key alike. */
  private async call(route: keyof Api, parameters: Parameters, signal: AbortSignal): Promise<Answer> {
    const answer = await this.sendByEitherApi(route, parameters, signal);
    const { credentials } = this.settings;
    if (!isDenied(answer.status) || !credentials) return answer;
    // Nacos would judge the old token instead of the password.
    this.authorization = undefined;
    const login = await this.sendByEitherApi('logIn', { ...credentials }, signal);
    const { accessToken } = fieldsOf(login);
    if (typeof accessToken !== 'string') throw new RegistryError(login.status, 'The login');
    this.authorization = `Bearer ${accessToken}`;
    return this.sendByEitherApi(route, parameters, signal);
  }

  private async sendByEitherApi(
    route: keyof Api,
    parameters: Parameters,
    signal: AbortSignal,
  ): Promise<Answer> {
    const [preferred, other] = this.apis;
    const answer = await this.sendBy(preferred, route, parameters, signal);
    if (!NO_SUCH_ROUTE.includes(answer.status)) return answer;
    this.apis = [other, preferred];
    return this.sendBy(other, route, parameters, signal);
  }

  private sendBy(api: Api, route: keyof Api, parameters: Parameters, signal: AbortSignal): Promise<Answer> {
    const [method, path, fixed] = api[route];
    const text = new URLSearchParams({ ...parameters, ...fixed }).toString();
    const request = { method, signal, tls: this.settings.tls, authorization: this.authorization };
    // A URL goes into Nacos's access log, so the password is not in it.
    return route === 'logIn'
      ? send(this.url + path, { ...request, body: { type: 'application/x-www-form-urlencoded', text } })
      : send(`${this.url}${path}?${text}`, request);
  }
}

function assertDone(answer: Answer, request: string): void {
  const isDone = answer.status === 200 && (answer.text === 'ok' || DONE.includes(fieldsOf(answer).code));
  if (!isDone) throw new RegistryError(answer.status, request);
}

function fieldsOf({ text }: Answer): Record<string, unknown> {
  try {
    return { ...(JSON.parse(text) as object) };
  } catch {
    return {};
  }
}
