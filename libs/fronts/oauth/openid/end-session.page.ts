import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { ClientDirectory } from '@perennial/domain/clients';
import { needsUsersAnswer } from '@perennial/domain/registrations';
import type { LastSession } from '@perennial/domain/sessions';
import type { IdTokenHint } from '@perennial/formats/jwt';
import { statePair, withQuery } from '../authorize/authorization-response';
import { errors } from '../core/errors';
import { readParameters } from '../core/request/parameters';
import type { Parameters } from '../core/request/parameters';
import { LoginFlow } from '../login/login-flow';
import { Browser } from '../pages/browser';
import type { Failure, Page } from '../pages/page';
import { Renderer } from '../pages/renderer';
import { IdTokens } from './id-tokens';
import { END_SESSION } from './openid.openapi';

export const END_SESSION_PATH = '/openid/logout';

const CARRIED = ['id_token_hint', 'client_id', 'post_logout_redirect_uri', 'state', 'ui_locales'];

interface Logout {
  readonly parameters: Parameters;
  readonly hint?: IdTokenHint;
  /** Where the browser goes afterwards. */
  readonly location?: string;
  /** It goes there only if the user confirms, which one without a session is not asked to. */
  readonly needsAnswer?: boolean;
}

const carried = (parameters: Parameters): [string, string][] =>
  [...parameters].filter(([name]) => CARRIED.includes(name));

const linkFor = (form: Parameters): string =>
  `${END_SESSION_PATH}?${new URLSearchParams(carried(form)).toString()}`;

/** OpenID Connect RP-Initiated Logout. Unless an app of this very session sent the user, they are asked first. */
@Injectable()
export class EndSessionPage implements Page {
  readonly description = END_SESSION;
  readonly refusesHead = true;

  constructor(
    private readonly idTokens: IdTokens,
    private readonly clients: ClientDirectory,
    private readonly flow: LoginFlow,
    private readonly browser: Browser,
    private readonly renderer: Renderer,
  ) {}

  async show(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const logout = await this.read(await readParameters(request));
    const session = await this.browser.lastSession(request);
    if (!session || (isOf(session, logout.hint) && !logout.needsAnswer))
      return this.finish(request, reply, logout, session);
    return this.renderer.send(request, reply, 'end-session', {
      username: session.account.username,
      fields: carried(logout.parameters),
      csrf: this.browser.csrfToken(request, reply, 'session'),
      locales: logout.parameters.get('ui_locales'),
    });
  }

  async submit(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const form = await readParameters(request);
    // The request itself may be a POST, but only a GET from another site carries the cookie.
    if (!form.has('_csrf')) return this.browser.goTo(request, reply, linkFor(form));
    const session = await this.browser.lastSession(request);
    if (session && !this.browser.hasCsrfToken(request, form, 'session')) throw errors.staleForm();
    // Without the cookie nothing can be ended, and nothing must say that it was.
    if (!session && request.headers['sec-fetch-site'] === 'cross-site') throw errors.staleForm();
    return this.finish(request, reply, await this.read(form), session);
  }

  restartAt({ form, page }: Failure): string {
    return form ? linkFor(form) : page;
  }

  /** A hint that cannot be verified, as after its key is revoked, shows nothing, so the user is asked. */
  private async read(parameters: Parameters): Promise<Logout> {
    const value = parameters.get('id_token_hint');
    const read = value === undefined ? undefined : await this.idTokens.readHint(value);
    const hint = read?.isVerified ? read : undefined;
    const clientId = parameters.get('client_id') ?? hint?.clientId;
    if (hint && hint.clientId !== clientId) throw errors.invalidIdTokenHint();
    const [uri, state] = [parameters.get('post_logout_redirect_uri'), parameters.get('state')];
    if (uri === undefined || clientId === undefined) return { parameters, hint };
    const client = await this.clients.find(clientId);
    if (!client?.settings.post_logout_redirect_uris.includes(uri)) {
      if (hint) throw errors.unregisteredLogoutRedirect();
      // The user can still sign out, and is sent nowhere.
      return { parameters };
    }
    return {
      parameters,
      hint,
      location: withQuery(uri, state === undefined ? '' : statePair(state)),
      needsAnswer: needsUsersAnswer(client) || (value !== undefined && !hint),
    };
  }

  private async finish(
    request: FastifyRequest,
    reply: FastifyReply,
    { parameters, location, needsAnswer }: Logout,
    session?: LastSession,
  ): Promise<FastifyReply> {
    await this.flow.signOut(request, reply, session);
    if (location !== undefined && (session || !needsAnswer)) return reply.redirect(location, 303);
    return this.renderer.send(request, reply, 'end-session', {
      isDone: true,
      locales: parameters.get('ui_locales'),
    });
  }
}

/** The ID token of a shared token's refresh has no `sid`, so it shows nothing of this session. */
function isOf({ sid, account }: LastSession, hint: IdTokenHint | undefined): boolean {
  return hint?.subject === account.subject && hint.sid === sid;
}
