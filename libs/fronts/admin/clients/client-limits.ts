import { Injectable } from '@nestjs/common';
import type { Client } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import { Settings } from '@perennial/platform/config';
import { namesAdminPower, needsFullAdmin } from '../access/limits';

const hasPower = (client?: Client): boolean =>
  client !== undefined && [...client.scope, ...client.authorities].some(namesAdminPower);

/** Keeps a narrow admin from the clients through which they would get more. */
@Injectable()
export class ClientLimits {
  constructor(private readonly settings: Settings) {}

  assertMayChange({ limitedTo }: Actor, before: Client | undefined, after?: Client): void {
    if (!limitedTo) return;
    if (hasPower(before)) throw needsFullAdmin('Changing an admin client');
    if (hasPower(after)) throw needsFullAdmin('Giving a client an admin scope or authority');
    // With that key, they could sign a token for any user.
    if (this.settings.tokens.springKey?.readers.includes((before ?? after)?.id ?? ''))
      throw needsFullAdmin('Changing a client of PERENNIAL_JWT_KEY_CLIENTS');
  }
}
