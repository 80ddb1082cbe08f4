import { Injectable } from '@nestjs/common';
import { Log } from '@perennial/platform/observability';
import { accountOf } from '../account';
import type { Account } from '../account';
import type { Abilities, FoundUser, Source } from '../source';
import { TypedNames } from './typed-names';
import { standingOf } from './user-row';
import type { StoredUser } from './user-row';
import { UserStore } from './user-store';

@Injectable()
export class BuiltInSource implements Source {
  readonly abilities: Abilities = {
    isManagedHere: true,
    knowsAuthorities: true,
    hasExactNames: true,
    givesStoredNames: true,
  };

  constructor(
    private readonly store: UserStore,
    private readonly typedNames: TypedNames,
    private readonly log: Log,
  ) {}

  async find(name: string): Promise<FoundUser | undefined> {
    const user = await this.store.findUser(name);
    return user && { account: this.accountOf(user), passwordHash: user.passwordHash };
  }

  meantBy(typed: string): Promise<string | undefined> {
    return this.typedNames.meantBy(typed);
  }

  accountOf(user: StoredUser): Account {
    return {
      ...accountOf(user, this.abilities, this.log),
      subject: user.subject,
      lacksPassword: user.passwordHash === null,
      upstream: standingOf(user),
      mustChangePassword: user.mustChangePassword && !standingOf(user),
    };
  }
}
