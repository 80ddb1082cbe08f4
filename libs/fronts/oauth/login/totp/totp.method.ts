import { Injectable } from '@nestjs/common';
import { withMethod } from '@perennial/domain/sessions';
import type { LoginMethod, Proof } from '@perennial/domain/sessions';
import { SecondFactors } from '@perennial/domain/users';
import type { EventOrigin } from '@perennial/platform/observability';

export const TOTP_METHOD: LoginMethod = { amr: 'otp', isSecondFactor: true };

@Injectable()
export class TotpMethod {
  constructor(private readonly factors: SecondFactors) {}

  /** By a code of the app, or a recovery code. */
  async prove(
    { account, methods, authenticatedAt }: Proof,
    code: string,
    origin: EventOrigin,
  ): Promise<Proof | undefined> {
    return (await this.factors.verify(account, code, origin))
      ? { account, authenticatedAt, methods: withMethod(TOTP_METHOD, methods) }
      : undefined;
  }
}
