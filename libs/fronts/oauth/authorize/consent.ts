import { Injectable } from '@nestjs/common';
import { Approvals, approverOf, Scopes } from '@perennial/domain/approvals';
import { needsUsersAnswer } from '@perennial/domain/registrations';
import { ConsentRequests } from '@perennial/domain/sessions';
import { Log } from '@perennial/platform/observability';
import { errors } from '../core/errors';
import { audienceOf, requestedResources } from '../core/request/audience';
import { eventFieldsOf } from '../core/request/event-fields';
import { asTokenSuffix, LoginDetour, switchUserLink } from '../login/login-detour';
import { describeClient, hostOf } from '../pages/client-label';
import { textFor } from '../pages/messages';
import { Renderer } from '../pages/renderer';
import type { Admitted, StepOutcome } from './authorization';
import { allowsNothing, choicesFor, readConsent } from './consent-form';

const ASK_AGAIN = 'perennial_ask_again';

/** Whether an earlier answer does not count. */
export function mustAsk({ client, parameters, asksAgain = false }: Admitted): boolean {
  return asksAgain || parameters.has(ASK_AGAIN) || needsUsersAnswer(client);
}

/** The same request, for which the user is asked whatever they have allowed before. */
export function askingAgain(link: string): string {
  return link.includes(`&${ASK_AGAIN}=`) ? link : `${link}&${ASK_AGAIN}=1`;
}

/** Narrows the scope to what the user allows, and asks them if that is not known. */
@Injectable()
export class ConsentStep {
  constructor(
    private readonly approvals: Approvals,
    private readonly scopes: Scopes,
    private readonly consentRequests: ConsentRequests,
    private readonly detour: LoginDetour,
    private readonly renderer: Renderer,
    private readonly log: Log,
  ) {}

  async run(authorization: Admitted): Promise<StepOutcome> {
    const { client, scope, session, consentForm, request } = authorization;
    const pair = { userName: approverOf(session.account), clientId: client.id };
    if (!consentForm)
      return !mustAsk(authorization) && (await this.approvals.preApprove(client, pair.userName, scope))
        ? undefined
        : this.ask(authorization);
    const earlier = await this.approvals.find(pair);
    if (allowsNothing(consentForm, scope, earlier)) return this.ask(authorization, 'nothing_ticked');
    const { answers, approved } = readConsent(consentForm, scope, earlier);
    const [isGiven, origin] = [approved.length > 0, eventFieldsOf(request)];
    await this.approvals.decide(pair, answers, { session: isGiven ? session : undefined, origin });
    this.log.security(isGiven ? 'consent_given' : 'consent_denied', {
      ...origin,
      scope: (isGiven ? approved : scope).join(' '),
    });
    if (!isGiven) throw errors.accessDenied();
    authorization.scope = approved;
  }

  private async ask(
    { client, scope, query, parameters, redirectUri, session, request, reply }: Admitted,
    problem?: string,
  ): Promise<StepOutcome> {
    const next = this.detour.encode(query);
    const { username } = session.account;
    const earlier = await this.approvals.find({ userName: approverOf(session.account), clientId: client.id });
    const locales = parameters.get('ui_locales');
    const described = await this.scopes.inWords(scope, textFor(request, locales).language);
    this.renderer.send(request, reply, 'consent', {
      username,
      asker: describeClient(client, redirectUri),
      resources: audienceOf(client, requestedResources(client, parameters)).resourceIds,
      destination: hostOf(redirectUri),
      scopes: choicesFor(described, earlier),
      problem,
      switchUser: switchUserLink(next),
      locales,
      csrf: await this.consentRequests.open(session, query, asTokenSuffix(next)),
    });
    return 'answered';
  }
}
