import { Injectable } from '@nestjs/common';
import { isLikeId } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import { Settings } from '@perennial/platform/config';
import { namesAdminPower, needsFullAdmin } from '../access/limits';

const MAX_BCRYPT_COST = 12;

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
    const id = (before ?? after)?.id ?? '';
    // A start or a command makes it the admin again.
    if (isLikeId(id, this.settings.adminClientId))
      throw needsFullAdmin('Using the id of PERENNIAL_ADMIN_CLIENT_ID');
    // With that key, they could sign a token for any user.
    if (this.settings.tokens.springKey?.readers.includes(id))
      throw needsFullAdmin('Changing a client of PERENNIAL_JWT_KEY_CLIENTS');
  }

  /** A hash says what checking it costs, and one can hold up every login for days. */
  assertMayGiveHash({ limitedTo }: Actor, hash: string | undefined): void {
    if (!limitedTo || hash === undefined) return;
    const most = Math.max(MAX_BCRYPT_COST, this.settings.bcryptCost);
    const cost = Number(/^(?:\{bcrypt\})?\$2[aby]?\$(\d\d)\$/.exec(hash)?.[1] ?? Infinity);
    if (cost > most) throw needsFullAdmin(`Giving a hash other than bcrypt of a cost up to ${most}`);
  }
}
