import { basic, Connection } from './connection.js';
import { CONNECTIONS } from './load.js';

export const CALLBACK = 'https://app.example.com/cb';
export const PASSWORD = 'a-password';

function tokensIn({ status, body }, field) {
  if (status !== 200 || !body.includes(`"${field}"`)) throw new Error(`No ${field}: ${status} ${body}`);
  return JSON.parse(body);
}

/** One user with their browser and their app. `paths` are the server's: `{ authorize, token }`. */
class User {
  constructor(url, paths, name) {
    Object.assign(this, { connection: new Connection(url), paths, name });
  }

  /** Signs in and consents where asked. The peer's pages do both by themselves. */
  async code(client, scope) {
    const query = `response_type=code&client_id=${client}&redirect_uri=${encodeURIComponent(CALLBACK)}&scope=${scope}&state=s`;
    let answer = await this.connection.get(`${this.paths.authorize}?${query}`);
    while (!answer.location?.startsWith(CALLBACK)) {
      const [, action, csrf] = /action="([^"]+)"[^]*name="_csrf" value="([^"]+)"/.exec(answer.body) ?? [];
      if (!answer.location && answer.status !== 200) throw new Error(`${answer.status} ${answer.body}`);
      const form = `_csrf=${csrf}&username=${this.name}&password=${PASSWORD}&user_oauth_approval=true&decision=allow_all`;
      answer = await (answer.location
        ? this.connection.get(answer.location)
        : this.connection.post(action, form));
    }
    return /[?&]code=([^&]+)/.exec(answer.location)[1];
  }

  async signIn(client, scope, field) {
    const form = `grant_type=authorization_code&code=${await this.code(client, scope)}&redirect_uri=${encodeURIComponent(CALLBACK)}`;
    return tokensIn(await this.connection.post(this.paths.token, form, basic(client)), field);
  }

  async refresh() {
    const earlier = (this.refreshToken ??= (
      await this.signIn('rotating', 'read', 'refresh_token')
    ).refresh_token);
    const answer = await this.connection.post(
      this.paths.token,
      `grant_type=refresh_token&refresh_token=${earlier}`,
      basic('rotating'),
    );
    this.refreshToken = tokensIn(answer, 'refresh_token').refresh_token;
    if (this.refreshToken === earlier) throw new Error('The refresh token was not rotated');
  }

  async sendPassword() {
    const form = `grant_type=password&username=${this.name}&password=${PASSWORD}`;
    tokensIn(await this.connection.post(this.paths.token, form, basic('rotating')), 'access_token');
  }
}

export const USER_NAMES = Array.from({ length: CONNECTIONS }, (_, index) => `person-${index}`);

/** The cases in which each request depends on the answer before it. */
export async function userCases(url, paths = { authorize: '/oauth/authorize', token: '/oauth/token' }) {
  const users = USER_NAMES.map((name) => new User(url, paths, name));
  for (const user of users) {
    await user.refresh();
    await user.signIn('web', 'openid', 'id_token');
    user.connection.close();
  }
  return {
    refresh: { users, step: (user) => user.refresh() },
    signIn: { users, step: (user) => user.signIn('web', 'openid', 'id_token') },
    password: { users, step: (user) => user.sendPassword() },
  };
}
