import type { Client } from '@perennial/domain/clients';
import { describeEncoding } from '@perennial/platform/secrets';
import { isoTime } from '../http/fields';
import { parseExactly, toJson } from '../http/json';
import { etagFor } from '../http/preconditions';
import { isJsonObject } from '../http/validation';
import type { ClientView } from './client.dto';

/** Without its use, which is no part of an ETag, an export or a change. */
export function clientView(
  client: Client,
): Omit<ClientView, 'last_used_at' | 'previous_secret_last_used_at'> {
  return {
    client_id: client.id,
    public: client.secret === null,
    resource_ids: client.resourceIds,
    scope: client.scope,
    authorized_grant_types: client.grantTypes,
    web_server_redirect_uri: client.redirectUris,
    authorities: client.authorities,
    access_token_validity: client.accessTokenValidity,
    refresh_token_validity: client.refreshTokenValidity,
    additional_information: exactInformationOf(client),
    autoapprove: autoApproveView(client.autoApprove),
    archived: client.archived,
    trusted: client.trusted,
    ...client.settings,
    create_time: isoTime(client.createdAt),
    previous_secret_expires_at: isoTime(client.previousSecret?.expiresAt),
  };
}

/**
 * Covers the secret only as a salted slow hash: an old row's plain one could be guessed from a digest.
 * It leaves out the overlap, which ends without anybody having changed the client.
 */
export function etagOf(client: Client): string {
  const secret = client.secret !== null && describeEncoding(client.secret) === 'slow' ? client.secret : '';
  const view = clientView({ ...client, previousSecret: null });
  return etagFor(toJson(view) + secret + (malformedInformationOf(client) ?? ''));
}

export function autoApproveView(entries: readonly string[]): boolean | readonly string[] {
  if (entries.length === 0) return false;
  return entries.length === 1 && (entries[0] === 'true' || entries[0] === 'false')
    ? entries[0] === 'true'
    : entries;
}

export function exactInformationOf(client: Client): Record<string, unknown> {
  return parsedInformationOf(client) ?? {};
}

/** The column's text, where it is no JSON object that can be read without loss. */
export function malformedInformationOf(client: Client): string | undefined {
  return parsedInformationOf(client) ? undefined : (client.additionalInformation ?? undefined);
}

function parsedInformationOf({ additionalInformation }: Client): Record<string, unknown> | undefined {
  try {
    const parsed = parseExactly(additionalInformation ?? '{}') ?? {};
    return isJsonObject(parsed) ? parsed : undefined;
  } catch {
    return undefined;
  }
}
