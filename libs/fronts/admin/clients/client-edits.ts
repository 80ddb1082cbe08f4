import { isDeepStrictEqual } from 'node:util';
import {
  ADMIN_RESOURCE,
  DEFAULT_GRANT_TYPES,
  informationOf,
  isForAdminAlone,
  newClient,
  OPENID_SCOPE,
  settingsFrom,
} from '@perennial/domain/clients';
import type { Client, SettingDeclaration } from '@perennial/domain/clients';
import { parseAsWritten } from '@perennial/formats/jwt';
import { toList } from '../http/fields';
import type { ListInput } from '../http/fields';
import { toJson } from '../http/json';
import { mergePatch } from '../http/merge-patch';
import { Problem } from '../http/problem';
import { isJsonObject } from '../http/validation';
import { autoApproveView, exactInformationOf, malformedInformationOf } from './client-view';
import type { ClientInput } from './client.dto';

/** The client with the given fields changed. `secret` is already hashed; undefined keeps the present one. */
export function patched(client: Client, input: ClientInput, secret: string | null | undefined): Client {
  const list = (given: ListInput | undefined, present: readonly string[]): readonly string[] =>
    given === undefined ? present : toList(given);
  const grantTypes = list(input.authorized_grant_types, client.grantTypes);
  const becomesPublic = secret === null && client.secret !== null;
  const scope = list(input.scope, client.scope);
  const given = fixesScope(client, scope, input) ? { ...input, fixed_scope: true } : input;
  const keptSetting = (present: unknown, { initial }: SettingDeclaration): unknown =>
    becomesPublic && initial?.public !== initial?.confidential ? initial?.public : present;
  return {
    ...client,
    ...(secret !== undefined && secret !== client.secret && { secret, previousSecret: null }),
    resourceIds: list(input.resource_ids, client.resourceIds),
    scope,
    grantTypes: grantTypes.length > 0 ? grantTypes : DEFAULT_GRANT_TYPES,
    redirectUris: list(input.web_server_redirect_uri, client.redirectUris),
    authorities: list(input.authorities, client.authorities),
    accessTokenValidity:
      input.access_token_validity === undefined ? client.accessTokenValidity : input.access_token_validity,
    refreshTokenValidity:
      input.refresh_token_validity === undefined ? client.refreshTokenValidity : input.refresh_token_validity,
    additionalInformation: patchedInformation(client, input),
    autoApprove: autoApproveEntries(client, input.autoapprove),
    archived: input.archived ?? client.archived,
    trusted: input.trusted ?? client.trusted,
    ...(input.managed === false && { isManaged: false }),
    settings: settingsFrom((name, declaration) =>
      given[name] === undefined
        ? keptSetting(client.settings[name], declaration)
        : tidied(given[name], client.settings[name], declaration),
    ),
  };
}

/**
 * Like `patched`, but a column that is left out is cleared. Left out, these stay: the secret, the grant types,
 * the additional information, the admin API as audience, `archived` and the settings, which a caller may not even know of.
 */
export function replaced(client: Client, input: ClientInput, secret: string | null | undefined): Client {
  const cleared: ClientInput = {
    resource_ids: [],
    scope: [],
    web_server_redirect_uri: [],
    authorities: [],
    access_token_validity: null,
    refresh_token_validity: null,
    autoapprove: false,
    trusted: false,
  };
  const after = {
    ...patched(client, { ...cleared, ...input, additional_information: undefined }, secret),
    additionalInformation: informationText(client, input.additional_information),
  };
  return input.resource_ids === undefined && client.resourceIds.includes(ADMIN_RESOURCE)
    ? withAdminAudience(after)
    : after;
}

export function registered(id: string, input: ClientInput, secret: string | null): Client {
  const defaults = toList(input.scope ?? []).includes(OPENID_SCOPE) && {
    // An exported row of Spring's stays one.
    openid_client: input.openid_client ?? input.standard_errors !== false,
    // So that an ID token's auth_time and sid belong to one login, and a replayed code ends its tokens.
    token_per_login: input.token_per_login ?? true,
  };
  const client = replaced(newClient(id, secret), { ...input, ...defaults }, undefined);
  return input.resource_ids === undefined ? withAdminAudience(client) : client;
}

/** Without an audience, an admin token would be good at every resource server. */
export function withAdminAudience(client: Client): Client {
  const needsOne = client.resourceIds.length === 0 && isForAdminAlone(client.scope);
  return needsOne ? { ...client, resourceIds: [ADMIN_RESOURCE] } : client;
}

/** What is sent back as it was read is no change. */
function tidied(given: unknown, present: unknown, declaration: SettingDeclaration): unknown {
  return given === null || isDeepStrictEqual(given, present) ? given : (declaration.tidy?.(given) ?? given);
}

/** Or it would step up past what the admin has just decided. A caller may send back the `false` that it has read. */
function fixesScope({ settings, scope }: Client, wanted: readonly string[], input: ClientInput): boolean {
  // As from a file of storage format 2, which does not say who chose the scope.
  if (!settings.self_registered && input.self_registered && input.fixed_scope === undefined) return true;
  const isEdited = scope.length > 0 && !isDeepStrictEqual(new Set(wanted), new Set(scope));
  return isEdited && !settings.fixed_scope && (input.self_registered ?? settings.self_registered);
}

/** Nothing can be merged into malformed text, and it is not dropped unasked. */
function patchedInformation(client: Client, input: ClientInput): string | null {
  const { additional_information: patch } = input;
  const wanted = patch && mergePatch(exactInformationOf(client), patch);
  if (malformedInformationOf(client) === undefined) return informationText(client, wanted);
  if (input.malformed_information === null)
    return informationText({ ...client, additionalInformation: null }, wanted);
  if (wanted && Object.keys(wanted).length > 0) throw wouldLoseInformation();
  return informationText(client, wanted);
}

function wouldLoseInformation(): Problem {
  const message = 'holds JSON that cannot be rewritten without loss; set it to null first';
  return Problem.field('additional_information', message, 409);
}

/** Text that means the same is not rewritten, so even a malformed value survives being read and sent back. */
function informationText(client: Client, wanted: Record<string, unknown> | null | undefined): string | null {
  if (wanted === null) return null;
  if (wanted === undefined || isDeepStrictEqual(wanted, exactInformationOf(client)))
    return client.additionalInformation;
  const hasUnseenKeys =
    Object.keys(informationOf(client) ?? {}).length > Object.keys(exactInformationOf(client)).length;
  if (hasUnseenKeys) throw wouldLoseInformation();
  // Trimming takes a byte order mark off too.
  const text = malformedInformationOf(client) === undefined && client.additionalInformation?.trim();
  const stored = parseAsWritten(text || '{}');
  return toJson(withStoredDigits(wanted, exactInformationOf(client), stored));
}

/** A caller is shown `10.0` as 10, and a long fraction rounded. What it has not changed stays as it is stored. */
function withStoredDigits(wanted: unknown, shown: unknown, stored: unknown): unknown {
  if (isDeepStrictEqual(wanted, shown)) return stored;
  if (Array.isArray(wanted) && Array.isArray(shown)) {
    // An item may have moved.
    const places = new Map(shown.map((item, index) => [toJson(item), index]));
    return wanted.map((item, index) => {
      const from = isDeepStrictEqual(item, shown[index]) ? index : (places.get(toJson(item)) ?? index);
      return withStoredDigits(item, shown[from], (stored as unknown[])[from]);
    });
  }
  if (!isJsonObject(wanted) || !isJsonObject(shown) || !isJsonObject(stored)) return wanted;
  return Object.fromEntries(
    Object.entries(wanted).map(([key, item]) => [key, withStoredDigits(item, shown[key], stored[key])]),
  );
}

function autoApproveEntries({ autoApprove }: Client, given: ClientInput['autoapprove']): readonly string[] {
  if (given === undefined) return autoApprove;
  const entries = typeof given === 'boolean' ? (given ? ['true'] : []) : toList(given);
  return isDeepStrictEqual(autoApproveView(entries), autoApproveView(autoApprove)) ? autoApprove : entries;
}
