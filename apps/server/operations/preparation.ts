import { Injectable } from '@nestjs/common';
import { Principals } from '@perennial/domain/access';
import { SigningKeys } from '@perennial/domain/keys';
import { TokenStore } from '@perennial/domain/tokens';
import { UserAttributes, Users } from '@perennial/domain/users';
import { SecretBox } from '@perennial/platform/secret-box';

/** What has to be checked, made or learnt before the first login. */
@Injectable()
export class Preparation {
  constructor(
    private readonly users: Users,
    private readonly attributes: UserAttributes,
    private readonly keys: SigningKeys,
    private readonly secretBox: SecretBox,
    private readonly tokens: TokenStore,
    private readonly principals: Principals,
  ) {}

  async run(): Promise<void> {
    await this.users.checkSources();
    this.attributes.check();
    await this.keys.prepare();
    await this.secretBox.prepare();
    await this.tokens.prepare();
    await this.principals.prepare();
  }
}
