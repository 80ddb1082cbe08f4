import type { IncomingHttpHeaders } from 'node:http';
import type { PlainValue } from '@perennial/formats/spring';

/** A route of the application's own, under the issuer. Anybody can call it, unless it asks for `request.caller()`. */
export interface ExtensionRoute {
  readonly method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** Such as `/captcha` or `/online/:name`. */
  readonly path: string;
  /** It may throw an `OAuthError`. Without an answer, the status is 204. */
  handle(request: RouteRequest): RouteAnswer | void | Promise<RouteAnswer | void>;
}

export interface RouteAnswer {
  /** By default 200. */
  readonly status?: number;
  readonly headers?: Readonly<Record<string, string | string[]>>;
  /** Text and bytes are sent as they are, and anything else as JSON. */
  readonly body?: unknown;
}

export interface RouteRequest {
  /** What the path's `:name` parts stand for. */
  readonly params: Readonly<Record<string, string>>;
  /** Of the query, and of a body that is a form or flat JSON. */
  readonly parameters: ReadonlyMap<string, string>;
  readonly headers: Readonly<IncomingHttpHeaders>;
  /** At most 64 KB. */
  readonly body: Buffer;
  readonly address: string;
  /** What the request's bearer token stands for. Without a valid one it throws, and the answer is 401. */
  caller(): Promise<TokenSummary>;
  readonly tokens: RouteTokens;
}

/** All of a token but its value. */
export interface TokenSummary {
  readonly clientId: string;
  /** Null for a client's own token. */
  readonly username: string | null;
  readonly scope: readonly string[];
  readonly authorities: readonly string[];
  /** Epoch milliseconds; null never expires. */
  readonly expiresAt: number | null;
  readonly extraFields: Readonly<Record<string, PlainValue>>;
}

export interface TokenOrder {
  readonly clientId: string;
  readonly username: string;
  /** By default the client's. */
  readonly scope?: readonly string[];
  /** For a user source that goes by them. */
  readonly parameters?: Readonly<Record<string, string>>;
  /** As a grant's. */
  readonly satisfiesSecondFactor?: boolean;
}

export interface TokenFilter {
  readonly clientId?: string;
  readonly username?: string;
}

export interface TokenPage {
  readonly items: readonly (TokenSummary & { readonly id: string })[];
  /** For `after`. Null on the last page. */
  readonly next: string | null;
}

export interface RouteTokens {
  /** Signs a user in for whom the route vouches, if the access policy lets them. Gives what `/oauth/token` would. */
  issue(order: TokenOrder): Promise<Readonly<Record<string, PlainValue | undefined>>>;
  /** The live access tokens, by default 50 and at most 200 at a time. */
  list(filter?: TokenFilter & { readonly limit?: number; readonly after?: string }): Promise<TokenPage>;
  /** Ends an access token with its refresh token, or all that a user or a client has. Gives how many access tokens ended. */
  end(which: TokenFilter & ({ readonly token: string } | { readonly id: string } | object)): Promise<number>;
}

export const EXTENSION_ROUTES = Symbol('extension routes');
