import * as oauth from 'oauth4webapi';
import { addressIn, ENTRA, GOOGLE } from './address';
import { keptClaims, textIn } from './claims';
import type { Claims } from './claims';
import { CodeFlow } from './code-flow';
import { asking, Line } from './line';
import { demandsLogin, ProviderError } from './provider';
import type { Profile, Provider, ProviderSettings, Trip } from './provider';

const METADATA_MS = 600_000;

/** Any OpenID provider, found by its issuer. */
export class OpenIdProvider implements Provider {
  private readonly line = new Line();
  private readonly flow: CodeFlow;
  private metadata?: { readonly until: number; readonly server: Promise<oauth.AuthorizationServer> };

  constructor(private readonly settings: ProviderSettings) {
    this.flow = new CodeFlow(settings, this.line);
  }

  authorizationUrl(state: string, trip: Trip): Promise<string> {
    return asking(async () => {
      const server = await this.server();
      // Where no `auth_time` will show how old a login is, only a new one meets `max_age`.
      const prompt = demandsLogin(trip) && omitsAuthTime(server) ? 'login' : trip.prompt;
      return this.flow.authorizationUrl(server, trip, {
        state,
        nonce: trip.nonce,
        scope: this.scopeAt(server).join(' '),
        prompt: prompt && promptAt(server, prompt),
        max_age: maxAgeOf(trip)?.toString(),
      });
    });
  }

  profileFrom(answer: URLSearchParams, state: string, trip: Trip): Promise<Profile> {
    return asking(async () => {
      const server = await this.server();
      const response = await this.flow.exchange(server, answer, state, trip.codeVerifier);
      const tokens = await oauth.processAuthorizationCodeResponse(server, this.flow.client, response, {
        expectedNonce: trip.nonce,
        requireIdToken: true,
      });
      await this.verifySignature(server, response);
      const inToken = oauth.getValidatedIdTokenClaims(tokens) as oauth.IDToken;
      // Core 3.1.2.1. Without it, the demand may have been taken out of the address on the way.
      if (demandsLogin(trip) && inToken.auth_time === undefined && !omitsAuthTime(server))
        throw new ProviderError('refused', 'It has not said when the user signed in, as max_age demands');
      return this.profileIn(inToken, await this.completed(server, inToken, tokens.access_token));
    });
  }

  check(): Promise<void> {
    return asking(async () => {
      const server = await this.server();
      const { keys } = (await (await this.line.fetch(server.jwks_uri ?? '', {})).json()) as Claims;
      if (!Array.isArray(keys) || keys.length === 0)
        throw new ProviderError('faulty', 'It publishes no keys');
      await this.flow.checkCredentials(server);
    });
  }

  private server(): Promise<oauth.AuthorizationServer> {
    if (this.metadata && performance.now() < this.metadata.until) return this.metadata.server;
    const server = this.discover();
    this.metadata = { until: performance.now() + METADATA_MS, server };
    server.catch(() => (this.metadata = undefined));
    return server;
  }

  private async discover(): Promise<oauth.AuthorizationServer> {
    const issuer = new URL(this.settings.issuer);
    const response = await oauth.discoveryRequest(issuer, this.line.options);
    if (response.status !== 200)
      throw new ProviderError(
        'faulty',
        `Its /.well-known/openid-configuration has answered ${response.status}`,
      );
    return oauth.processDiscoveryResponse(issuer, response);
  }

  /** The library keeps keys by the metadata object, and for a minute. A copy has none, so a new key works at once. */
  private async verifySignature(server: oauth.AuthorizationServer, response: Response): Promise<void> {
    try {
      await oauth.validateApplicationLevelSignature(server, response, this.line.options);
    } catch (error) {
      if ((error as oauth.OperationProcessingError).code !== oauth.KEY_SELECTION) throw error;
      await oauth.validateApplicationLevelSignature({ ...server }, response, this.line.options);
    }
  }

  private scopeAt({ scopes_supported = [] }: oauth.AuthorizationServer): readonly string[] {
    const { scope, groupsClaim } = this.settings;
    if (scope.length > 0) return [...new Set(['openid', ...scope])];
    return ['openid', 'profile', 'email', ...scopes_supported.filter((name) => name === groupsClaim)];
  }

  /** Many providers keep the profile out of the ID token (Core 5.4). */
  private async completed(
    server: oauth.AuthorizationServer,
    inToken: oauth.IDToken,
    accessToken: string,
  ): Promise<Claims> {
    // Entra's has all that its UserInfo has, but for a picture that no app could fetch.
    if (ENTRA.test(inToken.iss)) return inToken;
    const needed = ['name', 'email', 'email_verified', ...[this.settings.groupsClaim ?? []].flat()];
    if (!server.userinfo_endpoint || needed.every((name) => claimAt(inToken, name) !== undefined))
      return inToken;
    const { client } = this.flow;
    const response = await oauth.userInfoRequest(server, client, accessToken, this.line.options);
    const info = await oauth.processUserInfoResponse(server, client, inToken.sub, response);
    // That one address is verified says nothing about another.
    const isSameAddress = inToken.email === undefined || inToken.email === info.email;
    const verified = inToken.email === undefined ? undefined : inToken.email_verified;
    return {
      ...info,
      ...inToken,
      email_verified: verified ?? (isSameAddress ? info.email_verified : undefined),
    };
  }

  private profileIn({ sub, auth_time, iss }: oauth.IDToken, claims: Claims): Profile {
    if (sub === '') throw new ProviderError('faulty', 'Its ID token has an empty sub');
    const { isVerified, domains } = addressIn(iss, claims);
    return {
      subject: sub,
      handle: textIn(claims.preferred_username) ?? textIn(claims.email),
      claims: keptClaims(claims, isVerified),
      domains,
      organizations: [],
      groups: this.groupsIn(claims),
      authenticatedAt: auth_time === undefined ? undefined : auth_time * 1000,
    };
  }

  private groupsIn(claims: Claims): string[] {
    const { groupsClaim } = this.settings;
    if (groupsClaim === null) return [];
    const groups = claimAt(claims, groupsClaim);
    // Core 5.6.2. Entra does so past 200 groups. Taking that for none would end the user's access to apps.
    if (groups === undefined && claimAt(claims, `_claim_names.${groupsClaim}`) !== undefined)
      throw new ProviderError(
        'faulty',
        'It has left the groups out, as they are too many. Have it send fewer',
      );
    return [groups].flat().flatMap((name) => textIn(name) ?? []);
  }
}

function claimAt(claims: Claims, name: string): unknown {
  const step = (value: unknown, key: string): unknown =>
    typeof value === 'object' && value !== null && Object.hasOwn(value, key)
      ? (value as Claims)[key]
      : undefined;
  return step(claims, name) ?? name.split('.').reduce<unknown>(step, claims);
}

/** Google documents no `login`, and other providers may refuse `select_account`. */
function promptAt(server: oauth.AuthorizationServer, wanted: NonNullable<Trip['prompt']>): string {
  if (server.issuer === GOOGLE) return 'select_account';
  const { prompt_values_supported: known } = server;
  return ENTRA.test(server.issuer) || (Array.isArray(known) && known.includes(wanted)) ? wanted : 'login';
}

/** Only `max_age` obliges a provider to say when it has asked. */
function maxAgeOf({ prompt, maxAgeSeconds }: Trip): number | undefined {
  return prompt === 'login' ? 0 : maxAgeSeconds;
}

/** These two give it only to an app that has been set up for it. */
function omitsAuthTime({ issuer }: oauth.AuthorizationServer): boolean {
  return issuer === GOOGLE || ENTRA.test(issuer);
}
