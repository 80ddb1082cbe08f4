import { Injectable } from '@nestjs/common';
import type { Client } from '@perennial/domain/clients';
import { Codes } from '@perennial/domain/codes';
import { TokenRevoker } from '@perennial/domain/tokens';
import { Log } from '@perennial/platform/observability';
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
    await this.endTokensOfReplayedCode(request.client, code);
    throw errors.invalidCode();
  }

  /** RFC 6749 4.1.2. A shared token is spared: other logins depend on it. */
  private async endTokensOfReplayedCode(client: Client, code: string): Promise<void> {
    const spent = await this.codes.findSpent(code);
    if (spent?.login.clientId !== client.id) return;
    await this.revoker.revokeLogin(spent.login);
    this.log.security('code_replayed', { client_id: client.id, user_name: spent.login.userName });
  }
}
