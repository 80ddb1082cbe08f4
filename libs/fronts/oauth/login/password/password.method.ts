import { Injectable } from '@nestjs/common';
import { withMethod } from '@perennial/domain/sessions';
import type { LoginMethod, Proof } from '@perennial/domain/sessions';
import { PasswordCheck } from '@perennial/domain/users';
import type { LoginContext, LoginOrigin } from '@perennial/domain/users';

@Injectable()
export class PasswordMethod implements LoginMethod {
  readonly amr = 'pwd';

  constructor(private readonly check: PasswordCheck) {}

  async prove(
    name: string,
    password: string,
    origin: LoginOrigin,
    context: LoginContext,
  ): Promise<Proof | undefined> {
    const account = await this.check.authenticate(name, password, origin, context);
    return account && { account, methods: withMethod(this) };
  }
}
