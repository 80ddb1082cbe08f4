import * as oauth from 'oauth4webapi';
import { domainOf, keptClaims, textIn } from './claims';
import type { Claims } from './claims';
import { CodeFlow, errorIn } from './code-flow';
import { asking, Line } from './line';
import { demandsLogin, GITHUB, ProviderError } from './provider';
import type { Profile, Provider, ProviderSettings, Trip } from './provider';

const PAGE_SIZE = 100;
const MAX_PAGES = 10;

const loginOf = (account: unknown): string => textIn((account as Claims | null)?.login)?.toLowerCase() ?? '';

/** GitHub, or GitHub Enterprise Server by its address. It has no ID token, so its API says who the user is. */
export class GitHubProvider implements Provider {
  private readonly line = new Line();
  private readonly flow: CodeFlow;
  private readonly server: oauth.AuthorizationServer;
  private readonly api: string;

  constructor(private readonly settings: ProviderSettings) {
    const base = settings.issuer.replace(/\/$/, '');
    this.flow = new CodeFlow(settings, this.line);
    this.api = base === GITHUB ? 'https://api.github.com' : `${base}/api/v3`;
    this.server = {
      issuer: `${base}/login/oauth`,
      authorization_endpoint: `${base}/login/oauth/authorize`,
      token_endpoint: `${base}/login/oauth/access_token`,
    };
  }

  authorizationUrl(state: string, trip: Trip): Promise<string> {
    const { scope, organizations } = this.settings;
    const needed = ['user:email', ...(organizations.length > 0 ? ['read:org'] : [])];
    return this.flow.authorizationUrl(this.server, trip, {
      state,
      scope: [...new Set([...needed, ...scope])].join(' '),
      // It cannot be told to ask for the password again.
      prompt: trip.prompt || demandsLogin(trip) ? 'select_account' : undefined,
    });
  }

  profileFrom(answer: URLSearchParams, state: string, trip: Trip): Promise<Profile> {
    return asking(async () => {
      const response = await this.flow.exchange(this.server, answer, state, trip.codeVerifier);
      // It sends its errors with the status 200.
      const error = await errorIn(response);
      if (error !== undefined) throw new ProviderError('faulty', `It has answered ${error}`);
      const tokens = await oauth.processAuthorizationCodeResponse(this.server, this.flow.client, response);
      return this.profileFor(tokens.access_token);
    });
  }

  check(): Promise<void> {
    return asking(() => this.flow.checkCredentials(this.server));
  }

  private async profileFor(token: string): Promise<Profile> {
    const wanted = this.settings.organizations;
    const ifWanted = async (path: string): Promise<Claims[]> =>
      wanted.length > 0 ? this.list(path, token) : [];
    const [user, emails, memberships, teams] = await Promise.all([
      this.get('/user', token) as Promise<Claims>,
      this.list('/user/emails', token),
      ifWanted('/user/orgs'),
      ifWanted('/user/teams'),
    ]);
    // The login can be changed, and then taken by somebody else.
    if (!Number.isSafeInteger(user.id)) throw new ProviderError('faulty', 'Its user has no id');
    const verified = emails.filter(({ verified }) => verified === true);
    const { email } = verified.find(({ primary }) => primary === true) ?? verified[0] ?? {};
    const organizations = memberships.map(loginOf).filter((name) => wanted.includes(name));
    return {
      subject: String(user.id),
      handle: textIn(user.login),
      claims: keptClaims({ name: user.name, picture: user.avatar_url, email }, true),
      domains: verified.flatMap((each) => domainOf(each.email)),
      organizations,
      // Anybody can found an organization, so no other's names count.
      groups: [
        ...organizations,
        ...teams
          .filter(({ organization, slug }) => wanted.includes(loginOf(organization)) && textIn(slug))
          .map(({ organization, slug }) => `${loginOf(organization)}/${String(slug)}`),
      ],
    };
  }

  private async list(path: string, token: string): Promise<Claims[]> {
    const items: Claims[] = [];
    for (let page = 1; page <= MAX_PAGES; page++) {
      const more = (await this.get(`${path}?per_page=${PAGE_SIZE}&page=${page}`, token)) as Claims[];
      items.push(...more);
      if (more.length < PAGE_SIZE) return items;
    }
    throw new ProviderError('faulty', `Its ${path} has over ${MAX_PAGES * PAGE_SIZE} items`);
  }

  private async get(path: string, token: string): Promise<unknown> {
    const headers = {
      authorization: `Bearer ${token}`,
      accept: 'application/vnd.github+json',
      'user-agent': 'Perennial',
    };
    const response = await this.line.fetch(this.api + path, { headers });
    if (response.status !== 200)
      throw new ProviderError('faulty', `Its ${path} has answered ${response.status}`);
    return response.json();
  }
}
