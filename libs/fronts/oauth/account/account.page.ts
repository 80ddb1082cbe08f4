import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { isAdmin, PersonSessions } from '@perennial/domain/access';
import { PersonApps, Scopes } from '@perennial/domain/approvals';
import { ClientDirectory } from '@perennial/domain/clients';
import { mayChoosePassword, SecondFactors } from '@perennial/domain/users';
import { browserNameOf } from '@perennial/domain/sessions';
import type { Session } from '@perennial/domain/sessions';
import { Settings } from '@perennial/platform/config';
import { Log } from '@perennial/platform/observability';
import { errors } from '../core/errors';
import { OAuthServer } from '../core/feature';
import { readParameters } from '../core/request/parameters';
import { eventFieldsOf } from '../core/request/event-fields';
import { Browser } from '../pages/browser';
import { clientNameIn, describeClient } from '../pages/client-label';
import { textFor } from '../pages/messages';
import type { Messages } from '../pages/messages';
import { additionsOf } from '../pages/page';
import type { Page } from '../pages/page';
import { Renderer } from '../pages/renderer';

const MAX_SESSIONS_SHOWN = 50;

/** Where users see which apps can act for them and where they are signed in, and end each. */
@Injectable()
export class AccountPage implements Page {
  readonly actsOnRepeats = true;

  constructor(
    private readonly server: OAuthServer,
    private readonly apps: PersonApps,
    private readonly clients: ClientDirectory,
    private readonly scopes: Scopes,
    private readonly sessions: PersonSessions,
    private readonly factors: SecondFactors,
    private readonly browser: Browser,
    private readonly renderer: Renderer,
    private readonly settings: Settings,
    private readonly log: Log,
  ) {}

  async show(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const session = await this.browser.session(request);
    if (!session) return this.browser.goTo(request, reply, '/login', 302);
    const [parameters, text] = [await readParameters(request), textFor(request)];
    const hasFactor = await this.factors.isEnrolled(session.account);
    // A reload or the Back button brings an old message back.
    const untrue = hasFactor ? 'factor_removed' : 'factor_added';
    return this.renderer.send(request, reply, 'account', {
      ...(await additionsOf(this.server.accountPage, { request, reply, session })),
      username: session.account.username,
      apps: await this.appsOf(session, text),
      sessions: await this.browsersOf(session, text),
      canChangePassword: mayChoosePassword(session.account),
      recoveryCodesLeft: hasFactor ? await this.factors.recoveryCodesLeft(session.account) : undefined,
      hasJustRecovered:
        hasFactor && (await this.factors.hasJustRecovered(session.account, session.signedInAt)),
      hasConsole: this.settings.consoleEnabled && isAdmin(session.account),
      withdrawn: parameters.has('withdrawn'),
      done: Object.keys(text.done).find((name) => name === parameters.get('done') && name !== untrue),
      csrf: this.browser.csrfToken(request, reply, 'session'),
    });
  }

  async submit(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const form = await readParameters(request);
    const session = await this.browser.session(request);
    if (!session || !this.browser.hasCsrfToken(request, form, 'session')) throw errors.staleForm();
    const [sessionId, clientId] = [form.get('session'), form.get('client_id')];
    if (sessionId !== undefined) {
      const hasEnded =
        sessionId === 'others'
          ? (await this.sessions.endAll(session.account, session)) > 0
          : await this.sessions.end(session.account, sessionId);
      if (hasEnded)
        this.log.security('session_ended', {
          ...eventFieldsOf(request),
          user_name: session.account.username,
        });
      return this.browser.goTo(request, reply, '/account?done=signed_out');
    }
    if (clientId === undefined || [...clientId].length > 256)
      throw errors.invalidRequest('client_id is required, of at most 256 characters');
    const isWithdrawn = await this.apps.withdraw(
      session.account,
      clientId,
      undefined,
      eventFieldsOf(request),
    );
    return this.browser.goTo(request, reply, isWithdrawn ? '/account?withdrawn=1' : '/account');
  }

  private async appsOf({ account }: Session, text: Messages): Promise<object[]> {
    const apps = [];
    for (const [id, [...scopes]] of await this.apps.of(account)) {
      const client = await this.clients.find(id);
      const name = client ? clientNameIn(text, describeClient(client)) : id;
      apps.push({ id, name, scopes, abilities: await this.scopes.inWords(scopes, text.language) });
    }
    return apps;
  }

  private async browsersOf(own: Session, text: Messages): Promise<object[]> {
    const all = (await this.sessions.of(own.account)).sort(
      (a, b) => Number(b.id === own.id) - Number(a.id === own.id),
    );
    return Promise.all(
      all.slice(0, MAX_SESSIONS_SHOWN).map(async ({ id, userAgent, address, signedInAt }) => ({
        id,
        name: (await browserNameOf(userAgent)) ?? text.unknownBrowser,
        address,
        isCurrent: id === own.id,
        signedInAt: new Date(signedInAt).toISOString(),
        age: ageIn(text, signedInAt),
      })),
    );
  }
}

/** A page without scripts does not know its reader's time zone. */
function ageIn({ language }: Messages, time: number): string {
  const minutes = Math.max(0, Math.floor((Date.now() - time) / 60_000));
  const format = new Intl.RelativeTimeFormat(language, { numeric: minutes === 0 ? 'auto' : 'always' });
  if (minutes === 0) return format.format(0, 'second');
  if (minutes < 60) return format.format(-minutes, 'minute');
  return minutes < 48 * 60
    ? format.format(-Math.floor(minutes / 60), 'hour')
    : format.format(-Math.floor(minutes / 1440), 'day');
}
