import { DEVICE_GRANT, redirectUriProblem } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import type { RegistrationSettings } from '@perennial/platform/config';

export const SELF_REGISTERED_GRANTS: readonly string[] = [
  'authorization_code',
  'refresh_token',
  DEVICE_GRANT,
];

const MAX_ID_LENGTH = 256;

/** Whether a client id may be the address of its metadata document. It has one spelling: the parser's own. */
export function isDocumentUrl(id: string): boolean {
  if (!id.startsWith('https://') || id.length > MAX_ID_LENGTH || redirectUriProblem(id)) return false;
  const { href, username, password, pathname } = new URL(id);
  return href === id && username + password === '' && pathname !== '/';
}

/**
 * A self-registered client as it is served, whatever its row says. Undefined if no scope or no resource is left,
 * because an empty list would allow them all.
 */
export function withinLimits(
  client: Client,
  { scopes, resources }: RegistrationSettings,
): Client | undefined {
  const scope = client.scope.filter((name) => scopes.includes(name));
  const resourceIds = client.resourceIds.filter((id) => resources.includes(id));
  if (scope.length === 0 || resourceIds.length === 0) return undefined;
  return {
    ...client,
    scope,
    resourceIds,
    grantTypes: client.grantTypes.filter((type) => SELF_REGISTERED_GRANTS.includes(type)),
    authorities: [],
    autoApprove: [],
    trusted: false,
    settings: { ...client.settings, require_pkce: true, exact_redirect: true, resource_indicators: true },
  };
}

/** The fields of a self-registered client that `withinLimits` would never honour. */
export function limitProblems({ trusted, autoApprove, authorities, grantTypes, settings }: Client): string[] {
  const isPastLimit = {
    trusted,
    autoapprove: autoApprove.length > 0,
    authorities: authorities.length > 0,
    authorized_grant_types: !grantTypes.every((type) => SELF_REGISTERED_GRANTS.includes(type)),
    require_pkce: !settings.require_pkce,
    exact_redirect: !settings.exact_redirect,
    resource_indicators: !settings.resource_indicators,
  };
  return settings.self_registered
    ? Object.entries(isPastLimit).flatMap(([field, is]) => (is ? [field] : []))
    : [];
}
