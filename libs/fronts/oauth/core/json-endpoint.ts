import type { FastifyRequest } from 'fastify';
import type { Description } from './description';
import type { Parameters } from './request/parameters';

/** An endpoint that apps call. It gives JSON text or a whole answer, or throws. */
export interface JsonEndpoint {
  handle(request: FastifyRequest, parameters: Parameters): Promise<string | Answer>;
}

export interface Answer {
  readonly status: number;
  /** Empty for no body. */
  readonly json: string;
  /** In place of `json`. */
  readonly bytes?: Buffer;
  /** In lower case. They win over the usual ones. */
  readonly headers?: Readonly<Record<string, string | string[]>>;
}

export interface Exchange {
  readonly request: FastifyRequest;
  /** Under the issuer. */
  readonly path: string;
  /** Empty if they could not be read. */
  readonly parameters: Parameters;
}

export interface Route {
  readonly endpoint: JsonEndpoint;
  readonly methods: readonly string[];
  /** An application's own routes have none. */
  readonly description?: Description;
  /** Of a success, if not 200. */
  readonly status?: number;
  /** Its body is a JSON document, not parameters, and is left to the endpoint. */
  readonly readsOwnBody?: boolean;
  /** Resource servers depend on it, so its requests have a budget that no login draws on. */
  readonly checksTokens?: boolean;
  /** Who may call from a page: the public client that is named, any public client, or anyone. Configured origins always may. */
  readonly cors?: 'public clients' | 'browser apps' | 'anyone';
  /** Has the last word on an answer, an error's included. */
  readonly reshape?: (answer: Answer, exchange: Exchange) => Promise<Answer>;
  /** Also served with the issuer's path last, as RFC 8414 3.1 has it. */
  readonly isWellKnown?: boolean;
}

/** Where a route is served on this host. */
export function servedPaths(issuerPath: string, path: string, { isWellKnown }: Route): string[] {
  return isWellKnown && issuerPath ? [issuerPath + path, path + issuerPath] : [issuerPath + path];
}

export function successStatus({ status = 200 }: Route): number {
  return status;
}
