import { Injectable } from '@nestjs/common';
import { withMethod } from '@perennial/domain/sessions';
import type { LoginMethod, Proof } from '@perennial/domain/sessions';
import { SecondFactors } from '@perennial/domain/users';

@Injectable()
export class TotpMethod implements LoginMethod {
  readonly amr = 'otp';
  readonly isSecondFactor = true;

  constructor(private readonly factors: SecondFactors) {}

  /** By a code of the app, or a recovery code. */
  async prove({ account, methods }: Proof, code: string): Promise<Proof | undefined> {
    return (await this.factors.verify(account, code))
      ? { account, methods: withMethod(this, methods) }
      : undefined;
  }
}
