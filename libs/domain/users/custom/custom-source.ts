import { SettingError } from '@perennial/platform/config';
import type { Log } from '@perennial/platform/observability';
import { accountOf } from '../account';
import type { LoginContext } from '../context/login-context';
import type { Abilities, FoundUser, Source } from '../source';
import type { UserSource } from '../user-source';

/** An application's `userSource` extension. */
export class CustomSource implements Source {
  readonly abilities: Abilities = {
    isManagedHere: false,
    knowsAuthorities: true,
    hasExactNames: false,
    givesStoredNames: false,
  };
  readonly mayGoByParameters = true;

  constructor(
    private readonly extension: UserSource | undefined,
    private readonly log: Log,
  ) {}

  get mayGoByClient(): boolean {
    return (this.extension?.findUser.length ?? 0) > 1;
  }

  async find(name: string, context: LoginContext): Promise<FoundUser | undefined> {
    const record = await this.extension?.findUser(name, context);
    if (!record) return undefined;
    return {
      account: accountOf(record, this.abilities, this.log),
      passwordHash: record.passwordHash,
      verifyPassword: this.extension?.verifyPassword?.bind(this.extension, record),
    };
  }

  check(): Promise<void> {
    return this.extension
      ? Promise.resolve()
      : Promise.reject(
          new SettingError(
            'PERENNIAL_USER_SOURCES',
            'has custom, but no extension has a userSource. Name its file in PERENNIAL_EXTENSIONS',
          ),
        );
  }
}
