import { REDIRECT_URI } from '../support/api';
import { PASSWORD } from './caller';
import type { Caller, Client } from './caller';
import type { Mode } from './history';

export const MODES = ['shared', 'per-login', 'rotating'] as const;

/**
 * Some users, and a client of each mode, made when first needed. One that a revocation with an unknown outcome
 * may still hit is retired, as nothing could be demanded of its logins any more.
 */
export class Owners {
  private readonly clients = new Map<Mode, Client>();
  private readonly users = new Map<number, string>();
  private made = 0;

  constructor(private readonly name: string) {}

  /** Undefined if it could not be made just now. */
  async client(caller: Caller, mode: Mode) {
    if (this.clients.has(mode)) return this.clients.get(mode);
    const id = `${this.name}-${mode}-${++this.made}`;
    const { outcome, body } = await caller.admin({ kind: 'add-client', client: id }, 'POST', '/clients', {
      client_id: id,
      scope: ['read'],
      authorized_grant_types: ['password', 'authorization_code', 'client_credentials', 'refresh_token'],
      web_server_redirect_uri: [REDIRECT_URI],
      trusted: true,
      token_per_login: mode !== 'shared',
      rotate_refresh_tokens: mode === 'rotating',
    });
    if (outcome === 'acknowledged') this.clients.set(mode, { id, secret: body.client_secret, mode });
    return this.clients.get(mode);
  }

  /** Undefined if it could not be made just now. */
  async user(caller: Caller, place: number) {
    if (this.users.has(place)) return this.users.get(place);
    const username = `${this.name}-user-${++this.made}`;
    const fields = { username, password: PASSWORD, authorities: ['ROLE_USER'] };
    const { outcome } = await caller.admin({ kind: 'add-user', user: username }, 'POST', '/users', fields);
    if (outcome === 'acknowledged') this.users.set(place, username);
    return this.users.get(place);
  }

  retire({ client, user }: { client?: string; user?: string }) {
    for (const [place, name] of this.users) if (name === user) this.users.delete(place);
    for (const [mode, { id }] of this.clients) if (id === client && !user) this.clients.delete(mode);
  }
}
