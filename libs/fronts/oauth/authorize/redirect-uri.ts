import { redirectUriProblem } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import { isUrl } from '@perennial/formats/url';
import { errors } from '../core/errors';

// URIs are compared as text and never normalised: parsers disagree, and browsers follow their own.

const LOOPBACK_PORT = /^(http:\/\/(?:127\.0\.0\.1|\[::1\]|localhost)):\d{1,5}(?=[/?]|$)/;
/** An added one would reach the app ahead of ours. */
const RESPONSE_PARAMETERS = ['code', 'iss'];

/** Where to send the answer. An error from here must be shown, not redirected (RFC 6749 4.1.2.1). */
export function resolveRedirectUri(client: Client, requested: string | undefined): string {
  const { grantTypes, redirectUris } = client;
  if (!grantTypes.includes('authorization_code') && !grantTypes.includes('implicit'))
    throw errors.noBrowserGrant();
  if (redirectUris.length === 0) throw errors.noRegisteredRedirect();
  const uri = requested ?? (redirectUris.length === 1 ? redirectUris[0] : undefined);
  const matches = client.settings.exact_redirect ? matchesExactly : matchesAsSpringDoes;
  if (
    uri === undefined ||
    redirectUriProblem(uri) ||
    !redirectUris.some((registered) => matches(registered, uri))
  )
    throw errors.unregisteredRedirect();
  return uri;
}

/** Tells whether one of these clients has a redirect URI at an origin. */
export function originMatcher(clients: readonly Client[]): (origin: string) => boolean {
  const [exact, onAnyLoopbackPort] = [new Set<string>(), new Set<string>()];
  for (const { redirectUris, settings } of clients) {
    for (const uri of redirectUris.filter((each) => /^https?:/i.test(each) && isUrl(each))) {
      const { origin } = new URL(uri);
      if (settings.exact_redirect) onAnyLoopbackPort.add(withoutLoopbackPort(origin));
      else exact.add(origin);
    }
  }
  return (origin) => exact.has(origin) || onAnyLoopbackPort.has(withoutLoopbackPort(origin));
}

/** RFC 8252 7.3: a native app listens on whatever loopback port it is given. */
function withoutLoopbackPort(uri: string): string {
  return uri.replace(LOOPBACK_PORT, '$1');
}

function matchesExactly(registered: string, requested: string): boolean {
  return withoutLoopbackPort(registered) === withoutLoopbackPort(requested);
}

/** The registered query parameters must be there, and others may be added. */
function matchesAsSpringDoes(registered: string, requested: string): boolean {
  const [registeredBase, registeredQuery] = splitQuery(registered);
  const [base, query] = splitQuery(requested);
  const fixed = new URLSearchParams(registeredQuery);
  const given = new URLSearchParams(query);
  const isUnchanged = (name: string): boolean =>
    JSON.stringify(fixed.getAll(name)) === JSON.stringify(given.getAll(name));
  return base === registeredBase && [...fixed.keys(), ...RESPONSE_PARAMETERS].every(isUnchanged);
}

function splitQuery(uri: string): [base: string, query: string] {
  const start = uri.indexOf('?');
  return start === -1 ? [uri, ''] : [uri.slice(0, start), uri.slice(start + 1)];
}
