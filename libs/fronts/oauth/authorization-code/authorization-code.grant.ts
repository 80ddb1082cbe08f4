import { Injectable } from '@nestjs/common';
import { Codes } from '@perennial/domain/codes';
import { TokenRevoker } from '@perennial/domain/tokens';
import { Log } from '@perennial/platform/observability';
import { sha256 } from '@perennial/platform/secrets';
import { errors } from '../core/errors';
import { OAuthServer } from '../core/feature';
import type { Grant, GrantedToken, GrantRequest } from '../token/grant';
import { CodeRedemption } from './code-redemption';

/** RFC 6749 4.1.3. */
@Injectable()
export class AuthorizationCodeGrant implements Grant {
  readonly type = 'authorization_code';
  readonly parameterNames = ['code', 'redirect_uri'];
  readonly throttleBy = false;
  readonly inheritsScope = true;

  constructor(
    private readonly server: OAuthServer,
    private readonly redemption: CodeRedemption,
    private readonly codes: Codes,
    private readonly revoker: TokenRevoker,
    private readonly log: Log,
  ) {}

  async exchange(request: GrantRequest): Promise<GrantedToken> {
    const code = request.parameters.get('code');
    if (code === undefined) throw errors.missingCode();
    const token = await this.redemption.redeem(request, this.type, code, this.server.codeExchange);
    if (token) return token;
    await this.endTokensOfReplayedCode(request, code);
    throw errors.invalidCode();
  }

  /**
   * RFC 6749 4.1.2. Without its verifier it ends nothing, or whoever reads a code in a log could sign its user out
   * (OAuth 2.1 7.5.3). A shared token is spared: other logins depend on it.
   */
  private async endTokensOfReplayedCode(
    { client, parameters, address }: GrantRequest,
    code: string,
  ): Promise<void> {
    const verifier = parameters.get('code_verifier');
    // Storage formats 1 and 2 remember every code without its challenge.
    const spent =
      (verifier !== undefined && (await this.codes.findSpent(code, sha256(verifier)))) ||
      (await this.codes.findSpent(code));
    if (spent?.login.clientId !== client.id) return;
    await this.revoker.revokeLogin(spent.login);
    this.log.security('code_replayed', { client_id: client.id, user_name: spent.login.userName, address });
  }
}
