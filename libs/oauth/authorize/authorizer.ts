import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { Codes } from '@perennial/codes';
import { Metrics } from '@perennial/observability';
import { Sessions } from '@perennial/sessions';
import type { Session } from '@perennial/sessions';
import { tokenFields } from '../endpoints/token-json';
import type { Fields } from '../endpoints/token-json';
import { Issuance, newAuthentication } from '../grants/issuance';
import type { AuthorizationRequest } from './authorization-request';

/** Issues what an approved request asked for: a code (RFC 6749 4.1.2) or a token (4.2.2). */
@Injectable()
export class Authorizer {
  constructor(
    private readonly codes: Codes,
    private readonly issuance: Issuance,
    private readonly sessions: Sessions,
    private readonly metrics: Metrics,
  ) {}

  async grant(request: AuthorizationRequest, session: Session, approved: readonly string[]): Promise<Fields> {
    const { client, parameters, redirectUri, responseType } = request;
    const authentication = newAuthentication(client, approved, parameters, session.account, {
      redirectUri,
      responseTypes: [responseType],
    });
    const stillSignedIn = (transaction: EntityManager): Promise<void> =>
      this.sessions.assertOpen(transaction, session);
    if (responseType === 'code') return { code: await this.codes.issue(authentication, stillSignedIn) };

    const fields = tokenFields(await this.issuance.issue(client, 'implicit', authentication, stillSignedIn));
    this.metrics.tokenIssued('implicit');
    const isAsRequested = parameters.has('scope') && approved.length === request.scope.length;
    return isAsRequested ? { ...fields, scope: undefined } : fields;
  }
}
