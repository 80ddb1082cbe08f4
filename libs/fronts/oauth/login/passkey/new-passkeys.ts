import { Injectable } from '@nestjs/common';
import { browserNameOf } from '@perennial/domain/sessions';
import {
  Challenges,
  MAX_PASSKEY_NAME_LENGTH,
  newCredentialIn,
  readPasskeyAnswer,
  RelyingParty,
} from '@perennial/domain/users';
import type { NewPasskey, Passkey } from '@perennial/domain/users';
import { sha256 } from '@perennial/platform/secrets';
import type { Parameters } from '../../core/request/parameters';
import { textFor } from '../../pages/messages';
import { PasskeyMethod } from './passkey.method';
import type { PasskeyForm } from './passkey.method';

export interface MadePasskey {
  readonly passkey: NewPasskey;
  readonly isSynced: boolean;
}

/**
 * What authenticators know a user by. A first one comes of a random id, that of a session or a link: so it says nothing
 * of them, and a second try takes the place of a first that was refused.
 */
export function handleFor(passkeys: readonly Passkey[], randomId: string): string {
  const handle = Buffer.from(sha256(`user handle ${randomId}`)).subarray(0, 42);
  return passkeys.find(({ works }) => works)?.user_handle ?? handle.toString('base64url');
}

/** Empty if none is given. Undefined if it cannot be one. */
export function passkeyNameIn(form: Parameters): string | undefined {
  const name = form.get('name')?.trim() ?? '';
  return name.length > MAX_PASSKEY_NAME_LENGTH || /\p{Cc}/u.test(name) ? undefined : name;
}

/** Reads the passkey that a browser has just made. */
@Injectable()
export class NewPasskeys {
  constructor(
    private readonly challenges: Challenges,
    private readonly party: RelyingParty,
    private readonly method: PasskeyMethod,
  ) {}

  /** It spends the challenge. */
  async read(
    sent: PasskeyForm,
    handle: string,
  ): Promise<MadePasskey | 'passkey_name' | 'passkey_invalid' | 'passkey_stale'> {
    const typed = passkeyNameIn(sent.form);
    if (typed === undefined) return 'passkey_name';
    const { text, browser } = this.method.sentIn(sent);
    const answer = this.party.isPossible ? readPasskeyAnswer(text) : undefined;
    if (!answer) return 'passkey_invalid';
    if (!(await this.challenges.isFresh(answer.challenge, browser))) return 'passkey_stale';
    const made = await newCredentialIn(answer, this.party);
    if (!made) return 'passkey_invalid';
    if (!(await this.challenges.spend(answer.challenge))) return 'passkey_stale';
    const { isSynced, ...credential } = made;
    const usual =
      (await browserNameOf(sent.request.headers['user-agent'] ?? null)) ?? textFor(sent.request).passkey;
    const name = typed || usual.slice(0, MAX_PASSKEY_NAME_LENGTH);
    return { passkey: { ...credential, name, user_handle: handle }, isSynced };
  }
}
