import { ADMIN, REDIRECT_URI } from '../support/api';
import { basic, bearer, formOf, send } from '../support/http';
import type { Answer, Form } from '../support/http';
import { answerIn, Visitor } from '../support/visitor';
import type { History, Mode, Operation, Outcome } from './history';
import type { Instance } from './instance';
import type { Random } from './random';

export interface Client {
  id: string;
  secret: string;
  mode: Mode;
}

/** What an app holds of a login. A refresh brings it up to date. */
export interface Held {
  client: Client;
  user?: string;
  access: string;
  refresh?: string;
}

/** What all callers of a run have in common. */
export interface World {
  instances: Instance[];
  history: History;
  adminToken: string;
  everHeld: Held[];
}

type Subject = Omit<Operation, 'start' | 'end' | 'outcome'>;

export const PASSWORD = 'correct horse';
const PATIENCE_MS = 10_000;

const patiently = (init: RequestInit) => ({ ...init, signal: AbortSignal.timeout(PATIENCE_MS) });

class PatientVisitor extends Visitor {
  override request(target: string, init: RequestInit = {}) {
    return super.request(target, patiently(init));
  }
}

function outcomeOf(status?: number): Outcome {
  if (status === undefined || status >= 500) return 'unknown';
  return status >= 400 ? 'refused' : 'acknowledged';
}

const ownedBy = (client: Client, user?: string) => ({ client: client.id, mode: client.mode, user });

/** Makes requests, by default each to any instance that is up, and records them. */
export class Caller {
  constructor(
    readonly world: World,
    private readonly random: Random,
    private readonly preferred?: Instance,
  ) {}

  at(instance: Instance) {
    return new Caller(this.world, this.random, instance);
  }

  /** With a user's password or code, or else as the client itself. */
  async login(client: Client, user?: string, code?: string) {
    const form = code
      ? { grant_type: 'authorization_code', code }
      : user
        ? { grant_type: 'password', username: user, password: PASSWORD }
        : { grant_type: 'client_credentials' };
    const subject = { ...ownedBy(client, user), detail: form.grant_type, code: this.label(code) };
    const { outcome, body } = await this.post({ kind: 'login', ...subject }, '/oauth/token', client, form);
    if (outcome !== 'acknowledged') return undefined;
    const held: Held = { client, user, access: body.access_token, refresh: body.refresh_token };
    this.world.everHeld.push(held);
    return held;
  }

  async refresh(held: Held, refresh_token = held.refresh) {
    const subject = this.presenting('refresh', held, refresh_token);
    const form = { grant_type: 'refresh_token', refresh_token };
    const { outcome, body } = await this.post(subject, '/oauth/token', held.client, form);
    if (outcome === 'acknowledged') [held.access, held.refresh] = [body.access_token, body.refresh_token];
    return outcome;
  }

  async revoke(held: Held, token = held.refresh ?? held.access) {
    const subject = this.presenting('revoke', held, token);
    return (await this.post(subject, '/oauth/revoke', held.client, { token })).outcome;
  }

  /** Asks about both tokens, and changes nothing. Only its own client is told about a refresh token. */
  async probe(held: Held) {
    const ask = (asker: Omit<Client, 'mode'>, token: string) =>
      this.post(this.presenting('probe', held, token), '/oauth/introspect', asker, { token });
    const [access, refresh] = await Promise.all([
      ask({ id: ADMIN.client_id, secret: ADMIN.client_secret }, held.access),
      held.refresh ? ask(held.client, held.refresh) : undefined,
    ]);
    return { access: access.body?.active, refresh: refresh?.body?.active };
  }

  /** Signs in with a new browser, and gives the code. */
  async authorize(client: Client, username: string) {
    const { body } = await this.record({ kind: 'authorize', ...ownedBy(client, username) }, async (url) => {
      const visitor = new PatientVisitor(url);
      let page = await visitor.request('/login');
      if (page.status === 200) page = await visitor.submit(page, { username, password: PASSWORD });
      if (page.status === 303) page = await visitor.authorize(client.id);
      return { status: page.status, body: page.location?.startsWith(REDIRECT_URI) ? answerIn(page) : {} };
    });
    return body?.code as string | undefined;
  }

  admin(subject: Subject, method: string, path: string, json?: object) {
    const headers = { ...bearer(this.world.adminToken), ...(json && { 'content-type': 'application/json' }) };
    return this.record(subject, (url) =>
      send(`${url}/admin${path}`, patiently({ method, headers, body: JSON.stringify(json) })),
    );
  }

  private post(subject: Subject, path: string, { id, secret }: Omit<Client, 'mode'>, form: Form) {
    const init = { method: 'POST', headers: { authorization: basic(id, secret) }, body: formOf(form) };
    return this.record(subject, (url) => send(url + path, patiently(init)));
  }

  private presenting(kind: Subject['kind'], { client, user }: Held, token?: string) {
    return { kind, ...ownedBy(client, user), token: this.label(token) };
  }

  private label(value?: string, prefix?: string) {
    return this.world.history.label(value, prefix);
  }

  private async record(subject: Subject, request: (url: string) => Promise<Pick<Answer, 'status' | 'body'>>) {
    const { instances, history } = this.world;
    const instance = [this.preferred ?? this.random.pick(instances), ...instances].find(({ url }) => url);
    const start = history.now();
    const { status, body } = (instance && (await request(instance.url!).catch(() => undefined))) ?? {};
    const { outcome } = history.add({
      ...subject,
      ...(subject.kind === 'authorize' && { code: this.label(body?.code, 'code') }),
      instance: instance?.name,
      start,
      outcome: outcomeOf(status),
      status,
      error: body?.error,
      access: this.label(body?.access_token, 'access'),
      refresh: this.label(body?.refresh_token, 'refresh'),
      active: body?.active,
    });
    return { outcome, body };
  }
}
