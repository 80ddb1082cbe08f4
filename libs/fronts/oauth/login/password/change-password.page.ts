import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { Passwords } from '@perennial/domain/access';
import { mayChoosePassword, isSamePassword, weaknessOf } from '@perennial/domain/users';
import { Browser } from '../../pages/browser';
import type { Page } from '../../pages/page';
import { CredentialForms } from '../credential-forms';
import type { FormHandler, FormVisit } from '../credential-forms';
import { Reproof } from '../reproof';
import { choiceIn } from './new-password';

@Injectable()
export class ChangePasswordPage implements Page {
  constructor(
    private readonly passwords: Passwords,
    private readonly forms: CredentialForms,
    private readonly reproof: Reproof,
    private readonly browser: Browser,
  ) {}

  show(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    return this.serve(request, reply, (visit) => this.forms.render(visit, 'password', {}));
  }

  submit(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    return this.serve(request, reply, (visit) => this.change(visit));
  }

  private serve(request: FastifyRequest, reply: FastifyReply, handle: FormHandler): Promise<FastifyReply> {
    return this.forms.serve(request, reply, 'new_password', (visit) =>
      mayChoosePassword(visit.holder.account) ? handle(visit) : this.browser.goTo(request, reply, '/account'),
    );
  }

  private async change(visit: FormVisit): Promise<FastifyReply> {
    const { request, reply, form, holder } = visit;
    const [current, choice] = [form.get('current_password'), choiceIn(request, form)];
    if (!choice) return this.forms.render(visit, 'password', { problem: 'passwords_differ' });
    const problem =
      (await this.reproof.problemIn(visit)) ??
      (isSamePassword(choice.password, current ?? '')
        ? 'same_password'
        : await weaknessOf(choice.password, holder.account.username));
    if (problem) return this.forms.render(visit, 'password', { problem });
    const account = await this.passwords.change(holder.account, choice);
    return this.browser.goTo(request, reply, await this.forms.goOn(visit, { account }, 'password_changed'));
  }
}
