import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { LinkAccess, ResetRequests } from '@perennial/domain/access';
import type { OpenedLink } from '@perennial/domain/access';
import { withMethod } from '@perennial/domain/sessions';
import type { Session } from '@perennial/domain/sessions';
import { LINK_PATH, weaknessOf } from '@perennial/domain/users';
import { sha256 } from '@perennial/platform/secrets';
import { readParameters } from '../../core/request/parameters';
import type { Parameters } from '../../core/request/parameters';
import { Browser } from '../../pages/browser';
import type { Failure, Handout, Page } from '../../pages/page';
import { Renderer } from '../../pages/renderer';
import { RepeatedForms } from '../../pages/repeated-forms';
import { LoginDetour, withNext } from '../login-detour';
import { LoginFlow } from '../login-flow';
import type { PasskeyForm } from '../passkey/passkey.method';
import { choiceIn } from '../password/new-password';
import { PasswordMethod } from '../password/password.method';
import { RecoveryCodeSheet } from '../totp/recovery-code-sheet';
import { FORGOT_PATH } from './forgot.page';
import { PasskeyInvitation } from './passkey-invitation';

const secretIn = (parameters: Parameters): string => parameters.get('token')?.trim() ?? '';

/** Where an invitation or a reset leads. Once the password is chosen, the login goes on as if it had been typed. */
@Injectable()
export class LinkPage implements Page {
  constructor(
    private readonly access: LinkAccess,
    private readonly resets: ResetRequests,
    private readonly password: PasswordMethod,
    private readonly invitation: PasskeyInvitation,
    private readonly sheet: RecoveryCodeSheet,
    private readonly flow: LoginFlow,
    private readonly detour: LoginDetour,
    private readonly browser: Browser,
    private readonly renderer: Renderer,
    private readonly repeats: RepeatedForms,
  ) {}

  async show(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const parameters = await readParameters(request);
    const opened = await this.access.open(secretIn(parameters));
    return opened ? this.render(request, reply, parameters, opened) : this.refuse(request, reply);
  }

  async submit(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const form = await readParameters(request);
    const opened = await this.access.open(secretIn(form));
    // The first of two clicks may have spent it.
    if (!opened) return (await this.repeats.again(request, reply)) ? reply : this.refuse(request, reply);
    if (!this.browser.hasCsrfToken(request, form, 'csrf'))
      return this.render(request, reply.code(403), form, opened, 'stale_form');
    if (form.has('credential'))
      return this.repeats.once(request, reply, sha256(opened.account.subject), () =>
        this.takePasskey({ request, reply, form }, opened),
      );
    const choice = choiceIn(request, form);
    const problem = choice ? await weaknessOf(choice.password, opened.account.username) : 'passwords_differ';
    if (!choice || problem) return this.render(request, reply.code(400), form, opened, problem);
    return this.repeats.once(request, reply, sha256(opened.account.subject), async () => {
      const account = await this.access.redeem(opened, choice);
      if (!account) return this.refuse(request, reply);
      const next = this.detour.pending(request, form);
      const onward = await this.flow.advance(
        request,
        reply,
        { account, methods: withMethod(this.password) },
        next,
      );
      const target = onward === '/account' ? '/account?done=password_set' : onward;
      return this.browser.goTo(request, reply, target ?? withNext('/login', next));
    });
  }

  restartAt({ form, page }: Failure): string {
    return form ? `${LINK_PATH}?token=${encodeURIComponent(secretIn(form))}` : page;
  }

  insteadOf(handout: Handout, session: Session): Promise<string | undefined> {
    return this.sheet.insteadOf(handout, session);
  }

  private async takePasskey(sent: PasskeyForm, opened: OpenedLink): Promise<FastifyReply> {
    const { request, reply, form } = sent;
    const accepted = await this.invitation.accept(sent, opened);
    if (accepted === undefined) return this.refuse(request, reply);
    if (typeof accepted === 'string') return this.render(request, reply.code(400), form, opened, accepted);
    const { proof, codes } = accepted;
    const next = this.detour.pending(request, form);
    const onward = (await this.flow.advance(request, reply, proof, next)) ?? withNext('/login', next);
    const holder = { ...proof, id: opened.link.id };
    return this.sheet.show({ ...sent, holder, binding: 'csrf', isRequired: false, next }, codes, onward);
  }

  private render(
    request: FastifyRequest,
    reply: FastifyReply,
    parameters: Parameters,
    opened: OpenedLink,
    problem?: string,
  ): FastifyReply {
    const next = this.detour.pending(request, parameters);
    return this.renderer.send(request, reply, 'link', {
      ...this.invitation.promptFor(opened),
      username: opened.account.username,
      isInvitation: opened.isInvitation,
      token: secretIn(parameters),
      next,
      problem,
      locales: this.detour.localesOf(next),
      csrf: this.browser.csrfToken(request, reply, 'csrf'),
    });
  }

  private refuse(request: FastifyRequest, reply: FastifyReply): FastifyReply {
    return this.renderer.send(request, reply.code(410), 'link-ended', {
      forgot: this.resets.areTaken ? FORGOT_PATH : undefined,
    });
  }
}
