import { LRUCache } from 'lru-cache';
import type { OAuth2AccessToken } from '@perennial/formats/spring';
import { isUrl } from '@perennial/formats/url';
import { AuthorizationServer } from './authorization-server';
import { ClientTokenStore } from './client-token-store';
import { SignInRequiredError, TokenRequestError } from './errors';
import type { PendingAuthorization, TokenClientOptions } from './options';

/** The second is Spring's answer for an expired refresh token. */
const REFRESH_TOKEN_IS_DEAD = ['invalid_grant', 'invalid_token'];

/** Gets an app's tokens, keeps them in `oauth_client_token`, and renews them in time. */
export class TokenClient {
  private readonly origins: ReadonlySet<string>;
  private readonly renewals = new Map<string, Promise<OAuth2AccessToken>>();
  /** A server may hand out a token that is about to expire. Asking again at once would only get the same one. */
  private readonly notBefore = new LRUCache<string, number>({
    max: 10_000,
    maxSize: 4_000_000,
    sizeCalculation: (_time, token) => token.length + 1,
  });

  private constructor(
    private readonly server: AuthorizationServer,
    private readonly store: ClientTokenStore,
    private readonly options: TokenClientOptions,
  ) {
    this.origins = new Set(options.origins?.map((origin) => new URL(origin).origin));
  }

  static async open(options: TokenClientOptions): Promise<TokenClient> {
    const server = new AuthorizationServer(options);
    if (!(options.origins ?? []).every((origin) => /^https?:/.test(origin) && isUrl(origin)))
      throw new TypeError('origins must be http or https URLs');
    return new TokenClient(server, await ClientTokenStore.open(options), options);
  }

  /** The access token of a user who has signed in, or without a name the client's own. */
  getToken(userName?: string): Promise<string> {
    return this.current(userName ?? null);
  }

  /** The password grant. The token is kept under `userName`; the password is not kept. */
  async signIn(userName: string, password: string): Promise<string> {
    return (await this.keep(userName, await this.server.password(userName, password))).value;
  }

  /** Send the browser to `url`, and keep the rest in its session. */
  beginAuthorization(): Promise<PendingAuthorization & { url: string }> {
    return this.server.beginAuthorization();
  }

  /** Checks the callback and keeps the token under `userName`, which is your app's name for the user. */
  async completeAuthorization(
    userName: string,
    callbackUrl: string | URL,
    pending: PendingAuthorization,
  ): Promise<string> {
    return (await this.keep(userName, await this.server.redeem(callbackUrl, pending))).value;
  }

  /** Like the global `fetch`. To the configured origins, and no others, it adds the token and retries once on 401. */
  async fetch(input: string | URL | Request, init?: RequestInit, userName?: string): Promise<Response> {
    const request = new Request(input, init);
    if (!this.origins.has(new URL(request.url).origin)) return fetch(request);
    // On a redirect to another origin, fetch itself drops the header.
    const send = (copy: Request, token: string): Promise<Response> => {
      copy.headers.set('authorization', `Bearer ${token}`);
      return fetch(copy);
    };
    const token = await this.current(userName ?? null);
    const response = await send(request.clone(), token);
    if (response.status !== 401 || !this.origins.has(new URL(response.url).origin)) return response;
    await response.body?.cancel();
    return send(request, await this.current(userName ?? null, token));
  }

  /** Removes the stored token. It is not revoked. */
  async forget(userName?: string): Promise<void> {
    // A renewal under way would store it again.
    await this.renewals.get(this.store.keyOf(userName ?? null))?.catch(() => undefined);
    await this.store.remove(userName ?? null);
  }

  close(): Promise<void> {
    return this.store.close();
  }

  private async current(userName: string | null, rejected?: string): Promise<string> {
    const stored = await this.store.find(userName);
    if (stored && this.isGood(stored, rejected)) return stored.value;
    const key = this.store.keyOf(userName);
    let renewal = this.renewals.get(key);
    if (!renewal)
      this.renewals.set(
        key,
        (renewal = this.renew(userName, rejected).finally(() => this.renewals.delete(key))),
      );
    return (await renewal).value;
  }

  private async renew(userName: string | null, rejected?: string): Promise<OAuth2AccessToken> {
    // Read again: a renewal may have finished since the caller looked.
    const stored = await this.store.find(userName);
    if (stored && this.isGood(stored, rejected)) return stored;
    try {
      return await this.keep(
        userName,
        await (userName === null ? this.server.clientCredentials() : this.refresh(userName, stored)),
      );
    } catch (error) {
      const isRefusal = error instanceof SignInRequiredError && stored?.refreshToken;
      if (isRefusal || !stored || (stored.expiresAt ?? Infinity) <= Date.now() || stored.value === rejected)
        throw error;
      // Renewing early is a courtesy; the token in hand still works.
      this.postponeRenewal(stored);
      return stored;
    }
  }

  private async refresh(userName: string, stored: OAuth2AccessToken | undefined): Promise<OAuth2AccessToken> {
    if (!stored?.refreshToken) throw new SignInRequiredError('The user has to sign in');
    try {
      return await this.server.refresh(stored.refreshToken);
    } catch (error) {
      if (!(error instanceof TokenRequestError && REFRESH_TOKEN_IS_DEAD.includes(error.error))) throw error;
      await this.store.remove(userName, stored.value);
      const successor = await this.store.find(userName);
      if (successor) return successor;
      throw new SignInRequiredError('The user has to sign in again');
    }
  }

  private async keep(userName: string | null, token: OAuth2AccessToken): Promise<OAuth2AccessToken> {
    await this.store.save(userName, token);
    this.postponeRenewal(token);
    return token;
  }

  private postponeRenewal({ value, expiresAt }: OAuth2AccessToken): void {
    if (expiresAt !== null) this.notBefore.set(value, (Date.now() + expiresAt) / 2);
  }

  private isGood({ value, expiresAt }: OAuth2AccessToken, rejected?: string): boolean {
    if (value === rejected) return false;
    if (expiresAt === null) return true;
    return (
      Date.now() <
      Math.max(expiresAt - (this.options.renewBeforeSeconds ?? 60) * 1000, this.notBefore.get(value) ?? 0)
    );
  }
}
