import {
  allowsScope,
  MAX_SCOPE_LENGTH,
  MAX_SCOPES,
  OFFLINE_SCOPE,
  OPENID_SCOPE,
} from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import { usefulPartOf } from '@perennial/domain/registrations';
import { errors } from '../errors';

const MAX_TOTAL_LENGTH = 4096;

/** To Spring, a plus that survived decoding separates scopes too. */
export function scopesIn(parameter = ''): string[] {
  return [...new Set(parameter.split(/[ \t\n\v\f\r+]+/))].filter(Boolean);
}

/** The scopes that a request names, sorted as Spring sorts them. Empty if none of them counts. */
export function requestedScope(client: Client, parameter: string | undefined): string[] {
  if (parameter === undefined) return [];
  if (parameter.length > MAX_TOTAL_LENGTH)
    throw errors.malformedScope(`The scope is over ${MAX_TOTAL_LENGTH} characters`);
  const named = countingScopes(client, parameter).sort();
  // OpenID and MCP libraries ask for it unbidden, and OpenID Connect Core 11 lets it be ignored.
  const mayIgnore = named.includes(OPENID_SCOPE) || (client.settings.standard_errors && named.length > 1);
  const scope = named.filter((name) => name !== OFFLINE_SCOPE || !mayIgnore || allowsScope(client, name));
  if (scope.length > MAX_SCOPES) throw errors.malformedScope(`More than ${MAX_SCOPES} scopes`);
  for (const name of scope) {
    if (!allowsScope(client, name)) throw errors.scopeNotAllowed(client);
    if (name.length > MAX_SCOPE_LENGTH || /\p{Cc}/u.test(name)) {
      throw errors.malformedScope(
        `A scope must be at most ${MAX_SCOPE_LENGTH} characters, none of them a control character`,
      );
    }
  }
  return scope;
}

/** The scope of a new grant. */
export function scopeOrDefault(
  client: Client,
  parameter: string | undefined,
  requested: readonly string[] = requestedScope(client, parameter),
): readonly string[] {
  const scope = requested.length > 0 ? requested : defaultScope(client, parameter);
  if (scope.length === 0) throw errors.emptyScope();
  return scope;
}

/** Whether `scopeOrDefault` has this scope, unless it refuses the request. */
export function asksForScope(client: Client, parameter: string | undefined, name: string): boolean {
  const named = countingScopes(client, parameter);
  return (
    (named.length > 0 ? named : defaultScope(client, parameter)).includes(name) && allowsScope(client, name)
  );
}

/** RFC 6749 3.3 lets a server ignore some. Only a self-registered client has no admin who could correct its request. */
function countingScopes(client: Client, parameter: string | undefined): string[] {
  const named = scopesIn(parameter);
  return client.settings.self_registered ? usefulPartOf(named, client.scope) : named;
}

/** RFC 6749 3.3. Where all that was named is ignored, nothing says what is needed, so the user is offered all. */
function defaultScope(client: Client, parameter: string | undefined): readonly string[] {
  return client.defaultScope && scopesIn(parameter).length === 0 ? client.defaultScope : client.scope;
}

/** What is left of an earlier grant's scope, now that the client's registration may have shrunk. */
export function stillAllowed(client: Client, granted: readonly string[]): readonly string[] {
  const allowed = granted.filter((name) => allowsScope(client, name));
  if (allowed.length === 0 && granted.length > 0) throw errors.scopeNotAllowed(client);
  return allowed;
}
