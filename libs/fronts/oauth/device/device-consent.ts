import { Injectable } from '@nestjs/common';
import { Confirmation } from '@perennial/domain/access';
import { Approvals, approverOf, isInForce, Scopes } from '@perennial/domain/approvals';
import { DEVICE_GRANT } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import { Codes, DeviceRequests } from '@perennial/domain/codes';
import type { DeviceRequest } from '@perennial/domain/codes';
import { signInNoteOf } from '@perennial/domain/sessions';
import type { Session } from '@perennial/domain/sessions';
import { allowsNothing, choicesFor, readConsent } from '../authorize/consent-form';
import type { Choice } from '../authorize/consent-form';
import { errors, OAuthError } from '../core/errors';
import { audienceOf } from '../core/request/audience';
import type { Parameters } from '../core/request/parameters';
import { stillAllowed } from '../core/request/scope';
import type { Messages } from '../pages/messages';
import { GrantCompletion } from '../token/grant-completion';
import { UserScopes } from '../token/user-scopes';

/** A device's request, before a signed-in user. */
export interface Question {
  readonly device: DeviceRequest;
  readonly client: Client;
  readonly session: Session;
}

type Pair = Record<'userName' | 'clientId', string>;

export function pairOf({ client, session }: Question): Pair {
  return { userName: approverOf(session.account), clientId: client.id };
}

/** What a user may give a device, and what comes of their answer. */
@Injectable()
export class DeviceConsent {
  constructor(
    private readonly requests: DeviceRequests,
    private readonly approvals: Approvals,
    private readonly scopes: Scopes,
    private readonly codes: Codes,
    private readonly confirmation: Confirmation,
    private readonly completion: GrantCompletion,
    private readonly userScopes: UserScopes,
  ) {}

  async choicesOf(question: Question, { language }: Messages): Promise<Choice[]> {
    const described = await this.scopes.inWords(await this.scopeOf(question), language);
    return choicesFor(described, await this.approvals.find(pairOf(question)));
  }

  /** False once the user has withdrawn what they allowed. */
  async stands(pair: Pair): Promise<boolean> {
    return (await this.approvals.find(pair)).some(isInForce);
  }

  /** If the user has nothing to give it throws, and the device is told so that it stops waiting. */
  private async scopeOf({ device, client, session }: Question): Promise<readonly string[]> {
    try {
      return this.userScopes.narrow(
        client,
        stillAllowed(client, device.scope),
        session.account,
        errors.notAnAdmin,
      );
    } catch (error) {
      if (error instanceof OAuthError) await this.requests.answer(device, null);
      throw error;
    }
  }

  /** Undefined if somebody else has answered first, or the time is up. */
  async answer(
    question: Question,
    form: Parameters,
  ): Promise<'approved' | 'denied' | 'nothing_ticked' | undefined> {
    const { device, client, session } = question;
    const pair = pairOf(question);
    const [scope, earlier] = [await this.scopeOf(question), await this.approvals.find(pair)];
    if (allowsNothing(form, scope, earlier)) return 'nothing_ticked';
    const { answers, approved } = readConsent(form, scope, earlier);
    // What is left out for this device is not taken from the user's others.
    const takesBack = ([name, isApproved]: [string, boolean]): boolean =>
      !isApproved && earlier.some((approval) => approval.scope === name && approval.approved);
    await this.approvals.decide(pair, new Map([...answers].filter((answer) => !takesBack(answer))));
    if (approved.length === 0) return (await this.requests.answer(device, null)) ? 'denied' : undefined;
    const code = await this.issueCode(question, approved);
    let isHandedOver = false;
    try {
      // A sign-out or a withdrawal that has answered is never outrun.
      await this.confirmation.ofSession(session, client);
      isHandedOver =
        (await this.approvals.covers(client, pair.userName, approved)) &&
        (await this.requests.answer(device, code));
      return isHandedOver ? 'approved' : undefined;
    } finally {
      if (!isHandedOver) await this.codes.discard(code);
    }
  }

  private issueCode({ device, client, session }: Question, scope: readonly string[]): Promise<string> {
    const parameters = new Map([
      ['grant_type', DEVICE_GRANT],
      ['client_id', client.id],
    ]);
    const audience = audienceOf(client, device.resources);
    return this.codes.issue({
      ...this.completion.newAuthentication(client, scope, parameters, session.account, audience),
      // The device is no part of this browser's session, and outlasts it.
      notes: { signIn: { ...signInNoteOf(session), sid: undefined } },
    });
  }
}
