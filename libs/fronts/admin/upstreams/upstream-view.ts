import type { Upstream } from '@perennial/domain/users';
import { etagFor } from '../http/preconditions';
import type { UpstreamSettings } from './upstream-rules';
import type { UpstreamView } from './upstream.dto';

type Fields = Omit<UpstreamView, 'id' | 'redirect_uri' | 'managed' | 'create_time'>;

/** What an admin can set, but for the secret. */
export function upstreamFields(settings: UpstreamSettings): Fields {
  return {
    name: settings.name,
    type: settings.type,
    issuer: settings.issuer,
    client_id: settings.clientId,
    allowed_domains: [...settings.allowedDomains],
    allowed_organizations: [...settings.allowedOrganizations],
    authorities_claim: settings.groupsClaim,
    authority_mapping: settings.authorityMapping,
    scope: [...settings.scope],
    token_endpoint_auth_method: settings.authMethod,
    recheck_seconds: settings.recheckSeconds,
  };
}

export function upstreamView(upstream: Upstream, redirectUri: string): UpstreamView {
  return {
    id: upstream.id,
    ...upstreamFields(upstream),
    redirect_uri: redirectUri,
    managed: upstream.isManaged ?? false,
    create_time: new Date(upstream.createdAt).toISOString(),
  };
}

export function etagOf(upstream: Upstream): string {
  return etagFor(JSON.stringify([upstreamFields(upstream), upstream.createdAt, upstream.sealedSecret]));
}
