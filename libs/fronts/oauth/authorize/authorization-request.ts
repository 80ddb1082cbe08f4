import type { Client } from '@perennial/domain/clients';
import { errors } from '../core/errors';
import { parseQuery } from '../core/request/parameters';
import type { Parameters } from '../core/request/parameters';
import { resolveRedirectUri } from './redirect-uri';

/** A request whose client and redirect URI are sound, so that any further error can be sent there. */
export interface AddressedRequest {
  readonly query: string;
  readonly parameters: Parameters;
  readonly client: Client;
  readonly redirectUri: string;
}

/** Together, and encoded once more, they have to fit into the body of the login form. */
const MAX_QUERY_BYTES = 6000;
const MAX_HINT_BYTES = 32_000;
const HINT = /(?:^|&)id_token_hint=([^&]*)/;
/** For what steps add to it on the way there. */
const OWN_PARAMETER = /(&perennial_\w{1,20}=[\w.-]{1,80}){1,3}$/;

/** Errors from here are shown to the user. */
export async function addressRequest(
  query: string,
  findClient: (id: string) => Promise<Client | undefined>,
): Promise<AddressedRequest> {
  if ((HINT.exec(query)?.[1] ?? '').length > MAX_HINT_BYTES)
    throw errors.invalidRequest(`id_token_hint is over ${MAX_HINT_BYTES} bytes`);
  if (query.replace(OWN_PARAMETER, '').replace(HINT, '').length > MAX_QUERY_BYTES)
    throw errors.invalidRequest(`The query is over ${MAX_QUERY_BYTES} bytes`);
  const parameters = parseQuery(query);
  const client = await findClient(parameters.get('client_id') ?? '');
  if (!client) throw errors.unknownClient();
  return {
    query,
    parameters,
    client,
    redirectUri: resolveRedirectUri(client, parameters.get('redirect_uri')),
  };
}
