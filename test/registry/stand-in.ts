import type { IncomingMessage, RequestListener } from 'node:http';
import { text } from 'node:stream/consumers';
import { stubServer } from '../support/stub-server';

export type Release = 'eureka' | 'nacos 1.1' | 'nacos 2' | 'nacos 3.2';
type Action = 'register' | 'renew' | 'remove' | 'log in';
type Answer = [status: number, body?: string | object];

export const PASSWORD = 'p@ss/w:rd';

const NACOS_ROUTES: Record<string, Action> = {
  'POST /nacos/v1/auth/users/login': 'log in',
  'POST /nacos/v1/ns/instance': 'register',
  'PUT /nacos/v1/ns/instance/beat': 'renew',
  'DELETE /nacos/v1/ns/instance': 'remove',
  'POST /nacos/v3/auth/user/login': 'log in',
  'POST /nacos/v3/client/ns/instance': 'register',
  'DELETE /nacos/v3/client/ns/instance': 'remove',
};

/** Answers as Eureka and Nacos 1.1.4, 2.0.4 and 3.1.0 do. For 3.2, it is 3.1.0 without the first API. */
export class StandIn {
  readonly instances = new Map<string, any>();
  /** What it has done, in order. */
  readonly actions: Action[] = [];
  /** Every request that has arrived, whatever became of it. */
  readonly urls: string[] = [];
  isDown = false;
  /** Requests wait for it before they take effect. */
  delay?: Promise<unknown>;
  /** The one that Nacos accepts. */
  token = 'first-token';
  host = '';

  constructor(
    private readonly release: Release,
    private readonly demandsLogin = false,
  ) {}

  async listen() {
    this.host = new URL(await stubServer(this.listener)).host;
    return this;
  }

  url(options = '', user = '') {
    return `${this.release.split(' ')[0]}://${user}${this.host}/FEBS-Auth?heartbeatSeconds=1&${options}`;
  }

  count(action: Action) {
    return this.actions.filter((each) => each === action).length;
  }

  changes() {
    return this.actions.filter((action) => action === 'register' || action === 'remove');
  }

  readonly listener: RequestListener = async (request, response) => {
    this.urls.push(request.url);
    if (this.isDown) return void request.socket.destroy();
    const body = await text(request);
    await this.delay;
    const [status, answer = ''] = this[this.release === 'eureka' ? 'asEureka' : 'asNacos'](request, body);
    response.writeHead(status).end(typeof answer === 'string' ? answer : JSON.stringify(answer));
  };

  private asEureka({ method, url, headers }: IncomingMessage, body: string): Answer {
    if (this.demandsLogin && headers.authorization !== `Basic ${btoa(`me:${PASSWORD}`)}`) return [401];
    const path = /^\/eureka\/apps\/FEBS-AUTH(?:\/([^?]+))?/.exec(url);
    if (!path) return [404];
    if (method === 'POST') {
      const { instance } = JSON.parse(body);
      this.act('register', instance.instanceId, instance);
      return [204];
    }
    return [this.act(method === 'PUT' ? 'renew' : 'remove', decodeURIComponent(path[1])) ? 200 : 404];
  }

  private asNacos({ method, url, headers }: IncomingMessage, body: string): Answer {
    const [path, query = body] = url.split('?');
    const given = Object.fromEntries(new URLSearchParams(query));
    const isV3 = this.release === 'nacos 3.2';
    const route = path.includes('/v3/') === isV3 && NACOS_ROUTES[`${method} ${path}`];
    if (!route) return [isV3 ? 501 : 404];
    const action = isV3 && given.heartBeat === 'true' ? 'renew' : route;
    if (action === 'log in') {
      this.actions.push(action);
      const isRight = given.username === 'me' && given.password === PASSWORD;
      return isRight ? [200, { accessToken: this.token, tokenTtl: 18000 }] : [403, 'unknown user!'];
    }
    if (this.demandsLogin && headers.authorization !== `Bearer ${this.token}`) return [403, { status: 403 }];
    const key = [
      given.namespaceId,
      given.groupName,
      given.serviceName,
      given.clusterName,
      given.ip,
      given.port,
    ];
    if (action === 'renew' && this.release === 'nacos 1.1') {
      if (!given.beat) return [400, "Param 'beat' is required."];
      if (!this.act(action, key.join())) this.instances.set(key.join(), JSON.parse(given.beat));
      return [200, { clientBeatInterval: 5000 }];
    }
    const wasKnown = this.act(action, key.join(), given);
    if (isV3) return [200, { code: action === 'renew' && !wasKnown ? 21003 : 0 }];
    return [200, action === 'renew' ? { clientBeatInterval: 5000, code: wasKnown ? 10200 : 20404 } : 'ok'];
  }

  /** Says whether the instance was known. */
  private act(action: Action, key: string, instance?: object) {
    const wasKnown = this.instances.has(key);
    this.actions.push(action);
    if (action === 'register') this.instances.set(key, instance);
    if (action === 'remove') this.instances.delete(key);
    return wasKnown;
  }
}
