import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { BrowserAccess } from '@perennial/domain/access';
import type { Client } from '@perennial/domain/clients';
import { DeviceRequests } from '@perennial/domain/codes';
import type { DeviceRequest } from '@perennial/domain/codes';
import { ConsentRequests } from '@perennial/domain/sessions';
import type { Session } from '@perennial/domain/sessions';
import { NO_CONTEXT } from '@perennial/domain/users';
import { Log } from '@perennial/platform/observability';
import { Throttle } from '@perennial/platform/throttle';
import { ClientFinder } from '../core/client-finder';
import { errors } from '../core/errors';
import { audienceOf } from '../core/request/audience';
import { callerAddress } from '../core/request/caller-address';
import { readParameters } from '../core/request/parameters';
import type { Parameters } from '../core/request/parameters';
import { eventFieldsOf, noteParties, noteRefusalAs } from '../core/request/event-fields';
import { Attempts } from '../login/attempts';
import { Browser, csrfTokenIn } from '../pages/browser';
import { describeClient } from '../pages/client-label';
import { LoginDetour, switchUserLink } from '../login/login-detour';
import { SessionCheck } from '../login/session-check';
import { textFor } from '../pages/messages';
import type { Failure, Handout, Page, Visit } from '../pages/page';
import { Renderer } from '../pages/renderer';
import { noteHandout } from '../pages/repeated-forms';
import { DeviceConsent, pairOf } from './device-consent';
import type { Question } from './device-consent';

export const DEVICE_PATH = '/device';
const MAX_TYPED_LENGTH = 64;

const typedIn = (parameters: Parameters): string =>
  parameters.get('user_code')?.slice(0, MAX_TYPED_LENGTH) ?? '';

/** The client is only for the pages on the way, where users or a second factor depend on it. */
export function linkFor(typed: string, clientId?: string): string {
  const query = new URLSearchParams({
    ...(clientId && { client_id: clientId }),
    ...(typed && { user_code: typed }),
  });
  return query.size === 0 ? DEVICE_PATH : `${DEVICE_PATH}?${query.toString()}`;
}

/** RFC 8628 3.3. The user signs in first, so that guesses are counted against somebody, and is always asked (5.4). */
@Injectable()
export class DevicePage implements Page {
  readonly refusesHead = true;

  constructor(
    private readonly requests: DeviceRequests,
    private readonly consent: DeviceConsent,
    private readonly consentRequests: ConsentRequests,
    private readonly clients: ClientFinder,
    private readonly attempts: Attempts,
    private readonly throttle: Throttle,
    private readonly access: BrowserAccess,
    private readonly browser: Browser,
    private readonly detour: LoginDetour,
    private readonly check: SessionCheck,
    private readonly renderer: Renderer,
    private readonly log: Log,
  ) {}

  async show(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const parameters = await readParameters(request);
    const typed = typedIn(parameters);
    const session = await this.browser.session(request);
    if (!session) return this.signInFirst(request, reply, typed, parameters.get('client_id'));
    const visit = { request, reply, session };
    if (typed) return this.ask(visit, typed);
    return (await this.isAdmitted(visit, '')) ? this.form(visit) : reply;
  }

  async submit(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const form = await readParameters(request);
    const session = await this.browser.session(request);
    // A consent form does not have the code as a field.
    const next = form.has('next') ? this.detour.pending(request, form) : undefined;
    if (!session)
      return this.detour.begin(request, reply, next ? this.detour.queryOf(next) : linkFor(typedIn(form)));
    const visit = { request, reply, session };
    if (form.has('user_oauth_approval')) return this.answer(visit, form);
    if (!this.browser.hasCsrfToken(request, form, 'session')) throw errors.staleForm();
    return this.ask(visit, typedIn(form));
  }

  /** A question that has been answered is not shown again, nor is "connected" after a withdrawal. */
  async insteadOf({ asked, userName = '', clientId = '' }: Handout): Promise<string | undefined> {
    if (asked !== undefined) return (await this.requests.findPending(asked)) ? undefined : linkFor(asked);
    return (await this.consent.stands({ userName, clientId })) ? undefined : '/account';
  }

  /** A device that this user may not connect has been told no, so the next user needs a new code. */
  restartAt({ advice, page, target }: Failure): string {
    return advice === 'not_allowed' ? DEVICE_PATH : (target ?? page);
  }

  private signInFirst(
    request: FastifyRequest,
    reply: FastifyReply,
    typed: string,
    clientId?: string,
  ): FastifyReply {
    return this.detour.begin(request, reply, linkFor(typed, clientId));
  }

  /** If not, the browser has its answer. The device goes on waiting, as another account may be let in. */
  private async isAdmitted(visit: Visit, typed: string, client?: Client): Promise<boolean> {
    const refusal = await this.check.refusalOf(visit.session, client);
    if (refusal) this.check.turnAway(refusal, visit, { query: linkFor(typed, client?.id), client });
    return !refusal;
  }

  private async ask(visit: Visit, typed: string): Promise<FastifyReply> {
    const { request, reply, session } = visit;
    noteParties(request, { user_name: session.account.username });
    const counters = [
      { subject: ['user codes of', session.account.username] },
      { subject: ['user codes from', callerAddress(request)], broad: true },
    ];
    const device = await this.attempts.make(request, reply, () =>
      this.throttle.guess(counters, () => this.requests.findPending(typed)),
    );
    if (device === 'throttled') return this.form(visit, { typed, problem: device });
    const question = await this.questionOf(request, session, device);
    if (question === 'namesake') return this.signInFirst(request, reply, typed, device?.clientId);
    if (!question) return this.refuse(visit, typed);
    const asked = { ...visit, session: question.session };
    return (await this.isAdmitted(asked, question.device.userCode, question.client))
      ? this.showQuestion(visit, question)
      : reply;
  }

  private async showQuestion(
    { request, reply, session }: Visit,
    question: Question,
    problem?: string,
  ): Promise<FastifyReply> {
    const { id, userCode } = question.device;
    const next = this.detour.encode(linkFor(userCode, question.client.id));
    noteHandout(request, { asked: userCode });
    return this.renderer.send(request, reply, 'device-consent', {
      username: session.account.username,
      asker: describeClient(question.client),
      userCode,
      resources: audienceOf(question.client, question.device.resources).resourceIds,
      scopes: await this.consent.choicesOf(question, textFor(request)),
      problem,
      next,
      switchUser: switchUserLink(next),
      // No query has a space, so this is never the ticket of an authorization request.
      csrf: await this.consentRequests.open(session, `${userCode} ${id}`),
    });
  }

  private async answer(visit: Visit, form: Parameters): Promise<FastifyReply> {
    const { request, session } = visit;
    const [userCode = '', id] =
      (await this.consentRequests.take(session, csrfTokenIn(request, form)))?.split(' ') ?? [];
    if (id === undefined) throw errors.staleForm();
    const question = await this.questionOf(request, session, await this.requests.findPending(userCode));
    if (question === 'namesake') throw errors.staleForm();
    const asked = { ...visit, session: question?.session ?? session };
    if (!(await this.isAdmitted(asked, userCode, question?.client))) return visit.reply;
    const outcome = question?.device.id === id && (await this.consent.answer(question, form));
    if (!outcome) return this.refuse(visit, '');
    if (outcome === 'nothing_ticked') return this.showQuestion(visit, question, outcome);
    if (outcome === 'approved') noteHandout(request, pairOf(question));
    this.log.security(outcome === 'approved' ? 'device_approved' : 'consent_denied', eventFieldsOf(request));
    return this.form(visit, { outcome });
  }

  private async questionOf(
    request: FastifyRequest,
    session: Session,
    device?: DeviceRequest,
  ): Promise<Question | 'namesake' | undefined> {
    const client = device && (await this.clients.find(device.clientId, request));
    if (!client) return undefined;
    noteParties(request, { user_name: session.account.username, client_id: client.id });
    noteRefusalAs(request, 'authorization_refused');
    const forClient = await this.access.sessionIn(session, { ...NO_CONTEXT, clientId: client.id });
    return forClient ? { device, client, session: forClient } : 'namesake';
  }

  private refuse(visit: Visit, typed: string): FastifyReply {
    visit.reply.code(400);
    return this.form(visit, { typed, problem: 'unknown_user_code' });
  }

  private form({ request, reply, session }: Visit, state: object = {}): FastifyReply {
    return this.renderer.send(request, reply, 'device', {
      username: session.account.username,
      typed: '',
      switchUser: switchUserLink(this.detour.encode(DEVICE_PATH)),
      csrf: this.browser.csrfToken(request, reply, 'session'),
      ...state,
    });
  }
}
