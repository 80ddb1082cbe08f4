import type { Schemas } from '../../api';

export type Upstream = Schemas['UpstreamView'];
/** What a form is loaded with. */
export type Draft = Omit<Upstream, 'redirect_uri' | 'managed' | 'create_time'>;

const OTHER: Draft = {
  id: '',
  name: '',
  type: 'oidc',
  issuer: '',
  client_id: '',
  allowed_domains: [],
  allowed_organizations: [],
  authorities_claim: null,
  authority_mapping: {},
  scope: [],
  token_endpoint_auth_method: 'client_secret_basic',
  recheck_seconds: 7 * 86_400,
};

export const PRESETS = {
  google: { ...OTHER, id: 'google', name: 'Google', issuer: 'https://accounts.google.com' },
  entra: {
    ...OTHER,
    id: 'microsoft',
    name: 'Microsoft',
    // Its `groups` are object ids, and are left out past 200.
    authorities_claim: 'roles',
    token_endpoint_auth_method: 'client_secret_post',
  },
  github: { ...OTHER, id: 'github', name: 'GitHub', type: 'github', issuer: 'https://github.com' },
  other: OTHER,
} as const satisfies Record<string, Draft>;

export type Kind = keyof typeof PRESETS;

const ENTRA = 'https://login.microsoftonline.com/';

export const entraIssuerOf = (tenantId: string): string => `${ENTRA}${tenantId.toLowerCase()}/v2.0`;

export function kindOf({ type, issuer }: Draft): Kind {
  if (type === 'github') return 'github';
  if (issuer === PRESETS.google.issuer) return 'google';
  return issuer.startsWith(ENTRA) ? 'entra' : 'other';
}
