import * as oauth from 'oauth4webapi';
import { randomSecret } from '@perennial/platform/secrets';
import { errorName, secureUrl } from './line';
import type { Line } from './line';
import { ProviderError } from './provider';
import type { ProviderSettings, Trip } from './provider';

/** What a token endpoint says of a made-up code once it has accepted the client. The second is GitHub's. */
const BAD_CODE = ['invalid_grant', 'bad_verification_code'];

/** RFC 6749 4.1 with PKCE, which every kind of provider speaks. */
export class CodeFlow {
  readonly client: oauth.Client;

  constructor(
    private readonly settings: ProviderSettings,
    private readonly line: Line,
  ) {
    this.client = { client_id: settings.clientId };
  }

  async authorizationUrl(
    server: oauth.AuthorizationServer,
    { codeVerifier }: Trip,
    parameters: Readonly<Record<string, string | undefined>>,
  ): Promise<string> {
    const url = secureUrl(server.authorization_endpoint ?? '');
    const all = {
      response_type: 'code',
      client_id: this.settings.clientId,
      redirect_uri: this.settings.redirectUri,
      code_challenge: await oauth.calculatePKCECodeChallenge(codeVerifier),
      code_challenge_method: 'S256',
      ...parameters,
    };
    for (const [name, value] of Object.entries<string | undefined>(all))
      if (value !== undefined) url.searchParams.set(name, value);
    return url.href;
  }

  /** Checks `state` and `iss` (RFC 9207), and sends the code. */
  exchange(
    server: oauth.AuthorizationServer,
    answer: URLSearchParams,
    state: string,
    codeVerifier: string,
  ): Promise<Response> {
    const checked = oauth.validateAuthResponse(server, this.client, answer, state);
    return oauth.authorizationCodeGrantRequest(
      server,
      this.client,
      this.authentication(),
      checked,
      this.settings.redirectUri,
      codeVerifier,
      this.line.options,
    );
  }

  async checkCredentials(server: oauth.AuthorizationServer): Promise<void> {
    const answer = new URLSearchParams({ code: randomSecret(), state: 'test', iss: server.issuer });
    const response = await this.exchange(server, answer, 'test', randomSecret(32));
    const error = await errorIn(response);
    if (!BAD_CODE.includes(error ?? ''))
      throw new ProviderError(
        'faulty',
        `Its token endpoint has answered ${error ?? response.status}. Check client_id, client_secret and the redirect URI`,
      );
  }

  private authentication(): oauth.ClientAuth {
    const { type, authMethod, clientId, clientSecret } = this.settings;
    if (type === 'github' || authMethod === 'client_secret_post') return oauth.ClientSecretPost(clientSecret);
    // The library also escapes - _ . and ~, which not every provider takes back.
    const credentials = Buffer.from([clientId, clientSecret].map(encodeURIComponent).join(':'));
    return (_server, _client, _body, headers) =>
      headers.set('authorization', `Basic ${credentials.toString('base64')}`);
  }
}

/** It leaves the body to be read again. */
export async function errorIn(response: Response): Promise<string | undefined> {
  const body = (await response
    .clone()
    .json()
    .catch(() => null)) as { error?: unknown } | null;
  return body?.error === undefined ? undefined : errorName(body.error);
}
