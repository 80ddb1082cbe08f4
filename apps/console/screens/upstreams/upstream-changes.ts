import { itemsIn, tidy, wordsIn } from '@perennial/formats/typed-text';
import { ApiError } from '../../api';
import type { Schemas } from '../../api';
import { linesIn, textOf } from '../../edits';
import type { Submitted } from '../../edits';
import { text } from '../../text';
import { entraIssuerOf } from './presets';
import type { Draft } from './presets';

type Input = Schemas['UpstreamInput'];

const ANYBODY = '*';
const ARROW = '->';
const TENANT_ID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

const words = text.upstreams;

export const admitsAnybody = ({ allowed_domains }: Draft): boolean => allowed_domains.includes(ANYBODY);

/** What the fields are loaded with, by their names. */
export function valuesOf(upstream: Draft): Record<Exclude<keyof Draft, 'type'> | 'admission', string> {
  const { id, name, issuer, client_id, token_endpoint_auth_method } = upstream;
  return {
    ...{ id, name, issuer, client_id, token_endpoint_auth_method },
    admission: admitsAnybody(upstream) ? 'anybody' : 'named',
    allowed_domains: admitsAnybody(upstream) ? '' : upstream.allowed_domains.join(' '),
    allowed_organizations: upstream.allowed_organizations.join(' '),
    authorities_claim: upstream.authorities_claim ?? '',
    authority_mapping: Object.entries(upstream.authority_mapping)
      .map(([group, authorities]) => `${group} ${ARROW} ${authorities.join(', ')}`)
      .join('\n'),
    scope: upstream.scope.join(' '),
    recheck_seconds: String(upstream.recheck_seconds),
  };
}

const READERS: Readonly<Record<string, (typed: string) => Input>> = {
  id: (typed) => ({ id: tidy(typed) }),
  name: (typed) => ({ name: typed.trim() || undefined }),
  issuer: (typed) => ({ issuer: tidy(typed) }),
  tenant: (typed) => ({ issuer: entraIssuerOf(tenantIn(tidy(typed))) }),
  client_id: (typed) => ({ client_id: tidy(typed) }),
  client_secret: (typed) => ({ client_secret: typed.trim() || undefined }),
  // The fields that name somebody come after it.
  admission: (typed) => ({
    allowed_domains: typed === 'anybody' ? [ANYBODY] : [],
    allowed_organizations: [],
  }),
  allowed_domains: (typed) => ({ allowed_domains: wordsIn(typed) }),
  allowed_organizations: (typed) => ({ allowed_organizations: wordsIn(typed) }),
  authorities_claim: (typed) => ({ authorities_claim: tidy(typed) || null }),
  authority_mapping: (typed) => ({ authority_mapping: mappingIn(typed) }),
  scope: (typed) => ({ scope: wordsIn(typed) }),
  token_endpoint_auth_method: (typed) => ({
    token_endpoint_auth_method: typed as Draft['token_endpoint_auth_method'],
  }),
  recheck_seconds: (typed) => ({ recheck_seconds: Number(typed) }),
};

/** `base` with the edits of the fields that are shown. */
export function withEdits(base: Draft, form: Submitted): Input {
  return Object.entries(READERS)
    .filter(([name]) => form.isEdited(name))
    .reduce<Input>((input, [name, read]) => ({ ...input, ...read(textOf(form, name)) }), base);
}

function tenantIn(typed: string): string {
  if (!TENANT_ID.test(typed)) throw ApiError.field('tenant', words.notTenantId);
  return typed;
}

function mappingIn(typed: string): Record<string, string[]> {
  const mapping = new Map<string, string[]>();
  for (const line of linesIn(typed)) {
    const at = line.lastIndexOf(ARROW);
    if (at < 1) throw ApiError.field('authority_mapping', words.lacksArrow(line));
    const group = line.slice(0, at).trim();
    mapping.set(group, [...(mapping.get(group) ?? []), ...itemsIn(line.slice(at + ARROW.length))]);
  }
  return Object.fromEntries(mapping);
}
