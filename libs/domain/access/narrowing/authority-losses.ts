import { Injectable } from '@nestjs/common';
import { ClientStore, isOpenTo } from '@perennial/domain/clients';
import type { Revocation } from '@perennial/domain/tokens';
import type { User } from '@perennial/domain/users';
import type { Transaction } from '@perennial/platform/database';
import { EndAccess } from '../end-access';
import { lockLists, Narrowings } from './narrowings';

/** Past this, an import leaves each app to one sweep. Logins wait for its transaction, so that has to stay short. */
const MAX_ENDINGS = 100;

/** Ends the access of built-in users to the apps whose last allowed authority they lose. */
@Injectable()
export class AuthorityLosses {
  constructor(
    private readonly clients: ClientStore,
    private readonly endAccess: EndAccess,
    private readonly narrowings: Narrowings,
  ) {}

  /** Takes the transaction of the change, which holds the users' locks. `TokenRevoker.finishEach` does the rest. */
  async record(
    transaction: Transaction,
    changes: readonly Readonly<Record<'before' | 'after', User>>[],
  ): Promise<Revocation[]> {
    const losses = changes.filter(({ before, after }) =>
      before.authorities.some((name) => !after.authorities.includes(name)),
    );
    if (losses.length === 0) return [];
    await lockLists(transaction);
    const revocations: Revocation[] = [];
    for (const client of await this.clients.findRestricted(transaction)) {
      const endings = losses
        .filter(
          ({ before, after }) => isOpenTo(client, before.authorities) && !isOpenTo(client, after.authorities),
        )
        .map(({ before }) => ({ reach: 'app', userName: before.username, clientId: client.id }) as const);
      if (endings.length === 0) continue;
      if (losses.length > 1 && revocations.length + endings.length > MAX_ENDINGS)
        await this.narrowings.add(transaction, client.id);
      else revocations.push(...(await this.endAccess.record(transaction, endings)));
    }
    return revocations;
  }
}
