import { Inject, Injectable, Optional } from '@nestjs/common';
import type { Client } from '@perennial/domain/clients';
import type { Authentication } from '@perennial/domain/issued';
import { UserAttributes } from '@perennial/domain/users';
import type { FieldChanges } from '@perennial/formats/spring';
import { Settings } from '@perennial/platform/config';
import { TOKEN_ENHANCER } from './grant';
import type { TokenEnhancer } from './grant';

/** The fields that a token has besides the standard ones: the user's attributes, and what an enhancer adds. */
@Injectable()
export class ExtraFields {
  private readonly areUsed: boolean;

  constructor(
    private readonly attributes: UserAttributes,
    settings: Settings,
    @Optional() @Inject(TOKEN_ENHANCER) private readonly enhancer?: TokenEnhancer,
  ) {
    this.areUsed = enhancer !== undefined || settings.tokenAttributes.length > 0;
  }

  async of(client: Client, grantType: string, { request, user }: Authentication): Promise<FieldChanges> {
    if (!this.areUsed) return {};
    // The source may not know the user: Spring vouches for those of its codes, and a grant for its own.
    const attributes = user?.attributes;
    const enhanced = await this.enhancer?.enhance({
      client,
      grantType,
      scope: request.scope,
      user: user && { username: user.name, authorities: user.authorities, attributes: attributes ?? {} },
    });
    const added = Object.entries(enhanced ?? {}).filter(([, value]) => value !== undefined);
    return { ...(attributes && this.attributes.tokenFields(attributes)), ...Object.fromEntries(added) };
  }
}
