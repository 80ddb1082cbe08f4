import { Injectable } from '@nestjs/common';
import { PASSKEY_ALGORITHMS, RelyingParty } from '@perennial/domain/users';
import type { Account, Passkey } from '@perennial/domain/users';
import { Settings } from '@perennial/platform/config';
import { PASSKEY_SCRIPT } from './script';

export const PASSKEYS_PATH = '/account/passkeys';
export const CHALLENGE_PATH = '/login/passkey/challenge';

const TIMEOUT_MS = 5 * 60_000;

/** Variables for a template. There are none where passkeys cannot work, so that the page stays as it is. */
export interface Prompt {
  readonly script?: string;
  readonly scriptFetches?: boolean;
  readonly passkey?: { readonly origin: string; readonly challengePath: string; readonly options?: string };
}

/** What the pages ask of the browser. The script adds the challenge. */
@Injectable()
export class PasskeyPrompts {
  constructor(
    private readonly party: RelyingParty,
    private readonly settings: Settings,
  ) {}

  /** For a page that only links to the passkeys. */
  toLink(): Prompt {
    return this.prompt();
  }

  toSignIn(): Prompt {
    return this.prompt({ rpId: this.party.id, userVerification: 'required' });
  }

  toConfirm(passkeys: readonly Passkey[]): Prompt {
    const allowCredentials = descriptorsOf(passkeys);
    return allowCredentials.length > 0
      ? this.prompt({ rpId: this.party.id, userVerification: 'discouraged', allowCredentials })
      : {};
  }

  /** `alone` is whether it has to be one that signs in by itself. */
  toCreate(
    { username }: Account,
    handle: string,
    passkeys: readonly Passkey[],
    alone: 'required' | 'preferred',
  ): Prompt {
    return this.prompt({
      rp: { id: this.party.id, name: this.settings.brandName },
      user: { id: handle, name: username, displayName: username },
      pubKeyCredParams: PASSKEY_ALGORITHMS.map((alg) => ({ type: 'public-key', alg })),
      authenticatorSelection: {
        residentKey: alone,
        requireResidentKey: alone === 'required',
        userVerification: alone,
      },
      excludeCredentials: descriptorsOf(passkeys),
      attestation: 'none',
      extensions: { credProps: true },
    });
  }

  private prompt(asked?: object): Prompt {
    if (!this.party.isPossible) return {};
    const options = asked && JSON.stringify({ ...asked, timeout: TIMEOUT_MS });
    return {
      script: PASSKEY_SCRIPT,
      scriptFetches: asked !== undefined,
      passkey: { origin: this.party.origin, challengePath: CHALLENGE_PATH, options },
    };
  }
}

function descriptorsOf(passkeys: readonly Passkey[]): object[] {
  return passkeys
    .filter(({ works }) => works)
    .map(({ credential_id: id, transports }) => ({
      type: 'public-key',
      id,
      transports: transports === '' ? undefined : transports.split(' '),
    }));
}
