import { Injectable } from '@nestjs/common';
import { LinkAccess } from '@perennial/domain/access';
import type { OpenedLink } from '@perennial/domain/access';
import type { Proof } from '@perennial/domain/sessions';
import { PasskeyRefusedError } from '@perennial/domain/users';
import { eventFieldsOf } from '../../core/request/event-fields';
import { textFor } from '../../pages/messages';
import { handleFor, NewPasskeys } from '../passkey/new-passkeys';
import { PasskeyPrompts } from '../passkey/passkey-prompts';
import type { Prompt } from '../passkey/passkey-prompts';
import { withPasskey } from '../passkey/passkey.method';
import type { PasskeyForm } from '../passkey/passkey.method';

/** Lets an invited user set up a passkey in place of a password. */
@Injectable()
export class PasskeyInvitation {
  constructor(
    private readonly access: LinkAccess,
    private readonly made: NewPasskeys,
    private readonly prompts: PasskeyPrompts,
  ) {}

  promptFor({ link, account, takesPasskey }: OpenedLink): Prompt {
    return takesPasskey ? this.prompts.toCreate(account, handleFor([], link.id), [], 'required') : {};
  }

  /** Gives what they have proved, or the problem. Undefined if the link has ended meanwhile. */
  async accept(
    sent: PasskeyForm,
    opened: OpenedLink,
  ): Promise<{ proof: Proof; codes: string[] } | string | undefined> {
    if (!opened.takesPasskey) return 'passkey_not_by_link';
    const made = await this.made.read(sent, handleFor([], opened.link.id));
    if (typeof made === 'string') return made;
    const { passkey } = made;
    if (!passkey.user_verified || !passkey.discoverable) return 'passkey_too_weak';
    const choice = { passkey, language: textFor(sent.request).language, origin: eventFieldsOf(sent.request) };
    try {
      const done = await this.access.redeemForPasskey(opened, choice);
      return done && { proof: { account: done.account, methods: withPasskey(made) }, codes: done.codes };
    } catch (error) {
      if (error instanceof PasskeyRefusedError) return error.problem;
      throw error;
    }
  }
}
