import { Injectable } from '@nestjs/common';
import { isAdminScope, isLikeId } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import { namesAdminPower } from '@perennial/formats/admin-power';
import { Settings } from '@perennial/platform/config';
import { assertCheapToCheck, needsFullAdmin } from '../access/limits';
import { Problem } from '../http/problem';

const hasPower = (client?: Client): boolean =>
  client !== undefined && [...client.scope, ...client.authorities].some(namesAdminPower);

/** Keeps a narrow admin from the clients through which they would get more. */
@Injectable()
export class ClientLimits {
  constructor(private readonly settings: Settings) {}

  assertMayChange(actor: Actor, before: Client | undefined, after?: Client): void {
    const refused = this.refusalOf(actor, before, after);
    if (refused) throw needsFullAdmin(refused);
    // Or a narrow admin would prepare a client whose id they have seen in a pull request, and wait.
    if (
      before?.isSetByNarrowAdmin &&
      after?.scope.some((name) => isAdminScope(name) && !before.scope.includes(name))
    )
      throw Problem.field(
        'scope',
        'cannot get an admin scope: a narrow admin has set this client up, and may hold its secret or its redirect URI. Delete it for good first, or take another id',
        409,
      );
  }

  mayChange(actor: Actor, client: Client): boolean {
    return this.refusalOf(actor, client) === undefined;
  }

  /** As it is to be stored. */
  marked({ limitedTo }: Actor, after: Client): Client {
    return limitedTo ? { ...after, isSetByNarrowAdmin: true } : after;
  }

  assertMayGiveHash(actor: Actor, hash: string | undefined): void {
    if (hash !== undefined) assertCheapToCheck(actor, hash, this.settings.bcryptCost);
  }

  private refusalOf({ limitedTo }: Actor, before: Client | undefined, after?: Client): string | undefined {
    if (!limitedTo) return undefined;
    if (hasPower(before)) return 'Changing an admin client';
    if (hasPower(after)) return 'Giving a client an admin scope or authority';
    const id = (before ?? after)?.id ?? '';
    // A start or a command makes it the admin again.
    if (isLikeId(id, this.settings.adminClientId)) return 'Using the id of PERENNIAL_ADMIN_CLIENT_ID';
    // With that key, they could sign a token for any user.
    return this.settings.tokens.springKey?.readers.includes(id)
      ? 'Changing a client of PERENNIAL_JWT_KEY_CLIENTS'
      : undefined;
  }
}
