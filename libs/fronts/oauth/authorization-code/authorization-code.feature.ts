import { setTimeout as sleep } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { ClientDirectory } from '@perennial/domain/clients';
import { Codes } from '@perennial/domain/codes';
import type { Authentication } from '@perennial/domain/issued';
import type { Admitted, ResponseType } from '../authorize/authorization';
import { errors } from '../core/errors';
import type { Feature, OAuthServer } from '../core/feature';
import type { Fields } from '../token/token-json';
import { AuthorizationCodeGrant } from './authorization-code.grant';
import { CodeRedemption } from './code-redemption';
import type { CodeCheck } from './code-redemption';

const REDEMPTION_MS = 1000;

/** RFC 6749 4.1. */
@Injectable()
export class AuthorizationCodeFeature implements Feature, ResponseType {
  static readonly providers = [AuthorizationCodeGrant, CodeRedemption];
  readonly grantType = 'authorization_code';
  readonly mode = 'query';
  readonly credential = 'code';

  constructor(
    private readonly grant: AuthorizationCodeGrant,
    private readonly codes: Codes,
    private readonly clients: ClientDirectory,
  ) {}

  install(server: OAuthServer): void {
    server.responseTypes.set('code', this);
    server.addGrant(this.grant);
    server.codeExchange.add('redirect uri', checkRedirectUri).add('client', this.checkClient);
  }

  async respond(
    _authorization: Admitted,
    authentication: Authentication,
    confirm: () => Promise<void>,
  ): Promise<Fields> {
    const code = await this.codes.issue(authentication);
    try {
      await confirm();
    } catch (error) {
      await this.codes.discard(code);
      throw error;
    }
    return { code };
  }

  /** The first answer may have reached the app a moment ago, so it is given time to use the code. */
  async canRepeat(code: string): Promise<boolean> {
    if (!(await this.codes.findLive(code))) return false;
    await sleep(REDEMPTION_MS);
    return (await this.codes.findLive(code)) !== undefined;
  }

  private readonly checkClient: CodeCheck = async ({ client }, granted) => {
    if (!(await this.clients.isGrantedTo(client, granted))) throw errors.codeOfAnotherClient(client);
  };
}

/** RFC 6749 4.1.3. */
const checkRedirectUri: CodeCheck = ({ parameters }, granted) => {
  const redirectUri = parameters.get('redirect_uri');
  const mustMatch = redirectUri !== undefined || granted.parameters.has('redirect_uri');
  if (mustMatch && redirectUri !== granted.redirectUri) throw errors.redirectMismatch();
};
