import { Api } from '../support/api';
import type { Credentials } from '../support/api';
import { bearer, send } from '../support/http';
import { Visitor } from '../support/visitor';
import type { Employee } from './legacy-database';

/** What Spring and Perennial do in different ways, so that a test can give either part to either. */
export interface AuthorizationServer extends Api {
  signIn(user: Employee): Promise<Visitor>;
  revoke(client: Credentials, accessToken: string): Promise<void>;
}

export class Perennial extends Api implements AuthorizationServer {
  signIn(user: Employee) {
    return new Visitor(this.url).signIn(user);
  }

  async revoke(client: Credentials, token: string) {
    expect((await this.post('/oauth/revoke', client, { token })).status).toBe(200);
  }
}

export class LegacySpring extends Api implements AuthorizationServer {
  async signIn({ username, password }: Employee) {
    const visitor = new Visitor(this.url);
    const { location } = await visitor.submit(await visitor.request('/login'), { username, password });
    expect(location).toBe(`${this.url}/`);
    return visitor;
  }

  async revoke(_client: Credentials, token: string) {
    const { body } = await send(`${this.url}/store/token`, { method: 'DELETE', headers: bearer(token) });
    expect(body).toBe(true);
  }

  /** Calls one of the resource servers: `/store/…` reads the token store, and `/remote/…` asks Perennial. */
  resource(path: string, token: string) {
    return send(this.url + path, { headers: bearer(token) });
  }
}
