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

/** It has to fit, encoded once more, into the URL of the login page. */
const MAX_QUERY_BYTES = 6000;
/** For what a step adds to it on the way there. */
const OWN_PARAMETER = /&perennial_\w{1,20}=[\w.-]{1,80}$/;

/** Errors from here are shown to the user. */
export async function addressRequest(
  query: string,
  findClient: (id: string) => Promise<Client | undefined>,
): Promise<AddressedRequest> {
  if (query.replace(OWN_PARAMETER, '').length > MAX_QUERY_BYTES)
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
