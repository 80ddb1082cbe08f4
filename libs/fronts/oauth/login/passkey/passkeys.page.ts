import { Injectable } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import type { Session } from '@perennial/domain/sessions';
import {
  MAX_PASSKEY_NAME_LENGTH,
  MAX_PASSKEYS,
  PasskeyRefusedError,
  Passkeys,
  SecondFactors,
} from '@perennial/domain/users';
import type { Passkey } from '@perennial/domain/users';
import { Browser } from '../../pages/browser';
import type { Handout, Page } from '../../pages/page';
import { CredentialForms } from '../credential-forms';
import type { FormVisit } from '../credential-forms';
import { FactorForms } from '../factor-forms';
import { LoginDetour, withNext } from '../login-detour';
import { Reproof } from '../reproof';
import { RecoveryCodeSheet } from '../totp/recovery-code-sheet';
import { handleFor, NewPasskeys, passkeyNameIn } from './new-passkeys';
import { PasskeyChanges } from './passkey-changes';
import { PasskeyPrompts, PASSKEYS_PATH } from './passkey-prompts';

interface PasskeysVisit extends FormVisit {
  readonly passkeys: readonly Passkey[];
  /** The one that the address or the form names. */
  readonly chosen?: Passkey;
  readonly hasFactor: boolean;
  readonly needsCode: boolean;
}

/** Where users add, name and remove their passkeys. It also meets a demand for a second factor. */
@Injectable()
export class PasskeysPage implements Page {
  constructor(
    private readonly passkeys: Passkeys,
    private readonly factors: SecondFactors,
    private readonly made: NewPasskeys,
    private readonly changes: PasskeyChanges,
    private readonly prompts: PasskeyPrompts,
    private readonly steps: FactorForms,
    private readonly reproof: Reproof,
    private readonly sheet: RecoveryCodeSheet,
    private readonly forms: CredentialForms,
    private readonly detour: LoginDetour,
    private readonly browser: Browser,
  ) {}

  show(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    return this.serve(request, reply, (visit) => this.render(visit));
  }

  submit(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    return this.serve(request, reply, async (visit) => {
      try {
        return await this.act(visit);
      } catch (error) {
        if (error instanceof PasskeyRefusedError) return this.render(visit, error.problem);
        throw error;
      }
    });
  }

  insteadOf(handout: Handout, session: Session): Promise<string | undefined> {
    return this.sheet.insteadOf(handout, session);
  }

  private serve(
    request: FastifyRequest,
    reply: FastifyReply,
    handle: (visit: PasskeysVisit) => Promise<FastifyReply>,
  ): Promise<FastifyReply> {
    const open = async (visit: FormVisit): Promise<FastifyReply> => {
      const due = await this.steps.proofDue(visit);
      if (due === 'login')
        return this.reproof.signInAgain(request, reply, withNext(PASSKEYS_PATH, visit.next));
      const { account } = visit.holder;
      const [passkeys, hasFactor] = [await this.passkeys.of(account), await this.factors.isEnrolled(account)];
      const chosen = passkeys.find(({ id }) => id === visit.form.get('id'));
      return handle({ ...visit, passkeys, chosen, hasFactor, needsCode: due === 'code' });
    };
    return this.forms.serve(request, reply, 'enrolment', open, PASSKEYS_PATH);
  }

  private async act(visit: PasskeysVisit): Promise<FastifyReply> {
    const { request, reply, form, chosen } = visit;
    if (form.has('codes')) return this.renewCodes(visit);
    if (!form.has('id')) return this.add(visit);
    if (!chosen) return this.render(visit, 'passkey_gone');
    if (form.has('remove')) {
      const problem = (await this.reproof.problemIn(visit)) ?? (await this.problemWithCode(visit));
      if (problem) return this.render(visit, problem);
      return this.browser.goTo(request, reply, await this.changes.remove(visit, chosen));
    }
    const name = passkeyNameIn(form);
    if (!name) return this.render(visit, 'passkey_name');
    await this.passkeys.rename(chosen, name);
    return this.browser.goTo(request, reply, withNext(PASSKEYS_PATH, visit.next));
  }

  private async add(visit: PasskeysVisit): Promise<FastifyReply> {
    const made = (await this.reproof.problemIn(visit)) ?? (await this.made.read(visit, handleOf(visit)));
    if (typeof made === 'string') return this.render(visit, made);
    // Last, as it may spend their last recovery code.
    const problem = await this.problemWithCode(visit);
    if (problem) return this.render(visit, problem);
    const { codes, onward } = await this.changes.add(visit, made, !visit.hasFactor);
    return codes
      ? this.sheet.show(visit, codes, onward)
      : this.browser.goTo(visit.request, visit.reply, onward);
  }

  private async renewCodes(visit: PasskeysVisit): Promise<FastifyReply> {
    const problem = (await this.reproof.problemIn(visit)) ?? (await this.problemWithCode(visit));
    if (problem) return this.render(visit, problem);
    const codes = await this.steps.renewRecoveryCodes(visit);
    return codes
      ? this.sheet.show(visit, codes, this.detour.targetOf(visit.next))
      : this.render(visit, 'already_off');
  }

  private async problemWithCode(visit: PasskeysVisit): Promise<string | undefined> {
    const code = visit.form.get('code');
    if (!visit.needsCode) return undefined;
    return code === undefined ? 'code_needed' : this.steps.problemWithCode(visit, code);
  }

  private async render(visit: PasskeysVisit, problem?: string): Promise<FastifyReply> {
    const { holder, form, passkeys, chosen, hasFactor, needsCode, next } = visit;
    const shared = { problem, needsCode, maxNameLength: MAX_PASSKEY_NAME_LENGTH };
    if (chosen ?? (hasFactor && form.has('codes')))
      return this.forms.render(visit, 'passkey-change', { ...shared, chosen: chosen && rowOf(chosen) });
    const isFull = passkeys.length >= MAX_PASSKEYS;
    return this.forms.render(visit, 'passkeys', {
      ...shared,
      ...(!isFull && this.prompts.toCreate(holder.account, handleOf(visit), passkeys, 'preferred')),
      passkeys: passkeys.map(rowOf),
      isFull,
      typedName: form.get('name')?.slice(0, MAX_PASSKEY_NAME_LENGTH) ?? '',
      recoveryCodesLeft: hasFactor ? await this.factors.recoveryCodesLeft(holder.account) : undefined,
      onward: this.detour.targetOf(next),
    });
  }
}

const handleOf = ({ passkeys, holder }: PasskeysVisit): string => handleFor(passkeys, holder.id);

function rowOf({ id, name, works, signsInAlone, created_at, used_at }: Passkey): object {
  const dayOf = (time: number): string => new Date(Number(time)).toISOString().slice(0, 10);
  const use = works ? (signsInAlone ? 'alone' : 'second') : 'none';
  return { id, name, use, added: dayOf(created_at), used: used_at === null ? undefined : dayOf(used_at) };
}
