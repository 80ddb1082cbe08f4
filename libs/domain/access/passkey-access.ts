import { Injectable } from '@nestjs/common';
import {
  Challenges,
  Namesakes,
  Passkeys,
  readPasskeyAnswer,
  RelyingParty,
  signatureIn,
} from '@perennial/domain/users';
import type { Account, LoginContext, Passkey, PasskeyEntity, Signature } from '@perennial/domain/users';
import { Accounts, isGone } from './accounts';

/** Why a passkey was refused, for events. */
export const PASSKEY_REFUSALS = {
  passkey_invalid: "The passkey's answer is not valid",
  passkey_stale: "The passkey's challenge is old, spent or another browser's",
  passkey_unknown: "The passkey is not known, or not this user's",
  passkey_not_alone: 'The passkey has not verified its user',
  passkey_needs_password: 'The passkey has not been used with the current password',
  passkey_copied: "The passkey's counter has not gone up",
} as const;

export interface PasskeyRefusal {
  readonly problem: keyof typeof PASSKEY_REFUSALS;
  /** Only once the signature has proved right. */
  readonly userName?: string;
}

/** What a form has sent, and a digest of the cookie of the browser that has sent it. */
export interface SentPasskey {
  readonly text: string | undefined;
  readonly browser: string;
}

interface Signed extends Signature {
  readonly stored: PasskeyEntity;
  readonly challenge: string;
}

/** It counts once it has been spent. */
export interface ShownPasskey extends Signed {
  readonly account: Account;
  readonly stored: Passkey;
}

/** Decides whom a passkey stands for. The policy is asked afterwards, as after a password. */
@Injectable()
export class PasskeyAccess {
  constructor(
    private readonly passkeys: Passkeys,
    private readonly challenges: Challenges,
    private readonly party: RelyingParty,
    private readonly accounts: Accounts,
    private readonly namesakes: Namesakes,
  ) {}

  /** In place of a name and a password. */
  async alone(sent: SentPasskey, asked: LoginContext): Promise<ShownPasskey | PasskeyRefusal> {
    const signed = await this.verify(sent);
    if ('problem' in signed) return signed;
    const account = await this.ownerOf(signed.stored, asked);
    if (!account) return { problem: 'passkey_unknown' };
    if (!signed.isUserVerified || !signed.stored.user_verified)
      return { problem: 'passkey_not_alone', userName: account.username };
    const shown = await this.asOf(account, signed);
    return 'problem' in shown || shown.stored.isSurelyTheirs
      ? shown
      : { problem: 'passkey_needs_password', userName: account.username };
  }

  /** As the second step of this user's login. */
  async after(account: Account, sent: SentPasskey): Promise<ShownPasskey | PasskeyRefusal> {
    const signed = await this.verify(sent);
    return 'problem' in signed ? signed : this.asOf(account, signed);
  }

  async spend({ account, stored, challenge, signCount }: ShownPasskey): Promise<PasskeyRefusal | undefined> {
    const userName = account.username;
    if (!(await this.challenges.spend(challenge))) return { problem: 'passkey_stale', userName };
    if (await this.passkeys.noteUse(account, stored, signCount)) return undefined;
    const today = await this.passkeys.find(stored.credential_id);
    if (!today) return { problem: 'passkey_unknown', userName };
    return {
      problem: today.password_stamp === stored.password_stamp ? 'passkey_copied' : 'passkey_stale',
      userName,
    };
  }

  private async verify({ text, browser }: SentPasskey): Promise<Signed | PasskeyRefusal> {
    const answer = this.party.isPossible ? readPasskeyAnswer(text) : undefined;
    if (!answer) return { problem: 'passkey_invalid' };
    if (!(await this.challenges.isFresh(answer.challenge, browser))) return { problem: 'passkey_stale' };
    const stored = await this.passkeys.find(answer.credentialId);
    if (!stored) return { problem: 'passkey_unknown' };
    const signature = await signatureIn(answer, stored, this.party);
    return signature ? { ...signature, stored, challenge: answer.challenge } : { problem: 'passkey_invalid' };
  }

  private async ownerOf(stored: PasskeyEntity, asked: LoginContext): Promise<Account | undefined> {
    if (stored.user_name === null) return undefined;
    const account = await this.accounts.current({
      username: stored.user_name,
      subject: stored.subject,
      context: stored.login_context ?? undefined,
      mayGainSub: true,
    });
    if (isGone(account)) return undefined;
    // In this app the name may be somebody else's, and a session would only lead back to the login page.
    return asked.clientId === undefined ? account : this.namesakes.accountIn(account, asked);
  }

  private async asOf(account: Account, signed: Signed): Promise<ShownPasskey | PasskeyRefusal> {
    const stored = (await this.passkeys.of(account)).find(({ id }) => id === signed.stored.id);
    return stored?.works ? { ...signed, account, stored } : { problem: 'passkey_unknown' };
  }
}
