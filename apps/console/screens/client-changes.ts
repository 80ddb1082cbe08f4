import { tidy } from '@perennial/formats/typed-text';
import { ApiError } from '../api';
import type { Schemas } from '../api';
import { linesOf, textOf, wordsOf } from '../components/form';
import { difference, jsonText, objectIn } from '../json-field';
import { text } from '../text';

// Between a client and the values of its form.

export type Draft = Partial<Schemas['ClientView']>;
export type ClientInput = Schemas['ClientInput'];

export const SWITCHES = [
  'trusted',
  'exact_redirect',
  'standard_errors',
  'require_pkce',
  'token_per_login',
  'rotate_refresh_tokens',
  'openid_client',
  'claims_in_id_token',
  'resource_indicators',
  'self_registered',
  'fixed_scope',
] as const;
export const URI_LISTS = ['web_server_redirect_uri', 'post_logout_redirect_uris'] as const;
const VALIDITIES = ['access_token_validity', 'refresh_token_validity'] as const;

export type Texts = Record<
  | 'client_name'
  | 'scope'
  | 'web_server_redirect_uri'
  | 'post_logout_redirect_uris'
  | 'backchannel_logout_uri'
  | 'jwks'
  | 'jwks_uri'
  | 'resource_ids'
  | 'authorities'
  | 'autoapprove'
  | 'additional_information'
  | (typeof VALIDITIES)[number],
  string
>;

export function textsOf(draft: Draft): Texts {
  const { client_name: name = '', ...information } = draft.additional_information ?? {};
  return {
    client_name: typeof name === 'string' ? name : '',
    scope: draft.scope?.join(' ') ?? '',
    web_server_redirect_uri: draft.web_server_redirect_uri?.join('\n') ?? '',
    post_logout_redirect_uris: draft.post_logout_redirect_uris?.join('\n') ?? '',
    backchannel_logout_uri: draft.backchannel_logout_uri ?? '',
    jwks: jsonText(draft.jwks ?? {}),
    jwks_uri: draft.jwks_uri ?? '',
    resource_ids: draft.resource_ids?.join(' ') ?? '',
    authorities: draft.authorities?.join(' ') ?? '',
    autoapprove: Array.isArray(draft.autoapprove)
      ? draft.autoapprove.join(' ')
      : draft.autoapprove
        ? 'true'
        : '',
    additional_information: jsonText(information),
    access_token_validity: String(draft.access_token_validity ?? ''),
    refresh_token_validity: String(draft.refresh_token_validity ?? ''),
  };
}

function informationIn(form: FormData): Record<string, unknown> {
  const name = textOf(form, 'client_name').trim();
  return { ...objectIn(form, 'additional_information'), ...(name && { client_name: name }) };
}

/** As they will be once the form is saved: a list that is not edited is not tidied either. */
export function urisIn(form: FormData, name: (typeof URI_LISTS)[number], draft: Draft): string[] {
  return textOf(form, name).replaceAll('\r', '') === textsOf(draft)[name]
    ? (draft[name] ?? [])
    : linesOf(form, name);
}

/** Only what was edited, so that whatever else the row holds stays exactly as it is. */
export function changesIn(form: FormData, draft: Draft): ClientInput {
  const before = textsOf(draft);
  const isEdited = (name: keyof Texts): boolean => textOf(form, name).replaceAll('\r', '') !== before[name];
  const input: ClientInput = { authorized_grant_types: form.getAll('authorized_grant_types') as string[] };
  if (input.authorized_grant_types?.length === 0)
    throw new ApiError(text.needsGrant, { authorized_grant_types: text.needsGrant });
  if (textOf(form, 'client_id')) input.client_id = tidy(textOf(form, 'client_id'));
  for (const name of ['scope', 'resource_ids', 'authorities', 'autoapprove'] as const)
    if (isEdited(name)) input[name] = wordsOf(form, name);
  for (const name of URI_LISTS) if (isEdited(name)) input[name] = linesOf(form, name);
  for (const name of ['backchannel_logout_uri', 'jwks_uri'] as const)
    if (isEdited(name)) input[name] = tidy(textOf(form, name)) || null;
  if (isEdited('jwks')) input.jwks = textOf(form, 'jwks').trim() ? objectIn(form, 'jwks') : null;
  for (const name of VALIDITIES)
    if (isEdited(name)) input[name] = textOf(form, name) === '' ? null : Number(textOf(form, name));
  input.access_token_format = (textOf(form, 'access_token_format') ||
    null) as ClientInput['access_token_format'];
  for (const name of SWITCHES) input[name] = form.has(name);
  if (isEdited('client_name') || isEdited('additional_information')) {
    input.additional_information = difference(draft.additional_information ?? {}, informationIn(form));
  }
  return input;
}
