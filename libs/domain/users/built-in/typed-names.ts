import { Injectable } from '@nestjs/common';
import { IsNull } from 'typeorm';
import { Database } from '@perennial/platform/database';
import { Jobs } from '@perennial/platform/jobs';
import { countedTypedName } from '../spelling';
import { nameKeyOf } from './name-key';
import { USER_TABLE, UserEntity } from './user.entity';

const BATCH = 200;

/** Finds the built-in user whom a typed name means. */
@Injectable()
export class TypedNames {
  constructor(
    private readonly database: Database,
    jobs: Jobs,
  ) {
    // Storage format 2 writes no key, also while it runs beside this release.
    jobs.add({
      name: 'name keys',
      intervalMs: 600_000,
      firstRunAfterMs: 0,
      run: (signal) => this.addKeys(signal),
    });
  }

  /** Undefined unless it can mean only one. */
  async meantBy(typed: string): Promise<string | undefined> {
    const key = nameKeyOf(typed);
    const found = await this.namesWith([key, null]);
    // Until the rest have their keys, there may be a second.
    if (found.length === BATCH) return undefined;
    const alike = found.filter((name) => nameKeyOf(name) === key);
    const [meant] = alike;
    // Or a lock on one spelling would show on another only if there is such a user.
    return alike.length === 1 && meant && countedTypedName(meant) === countedTypedName(typed)
      ? meant
      : undefined;
  }

  private async addKeys(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      let added = 0;
      // One at a time, so that no user's row is held while another is waited for.
      for (const name of await this.namesWith([null])) {
        const username = this.database.exactly(USER_TABLE, 'username', name);
        const { affected } = await this.database.transaction((transaction) =>
          transaction.update(UserEntity, { username }, { name_key: nameKeyOf(name) }),
        );
        added += affected ?? 0;
      }
      if (added === 0) return;
    }
  }

  private async namesWith(keys: readonly (string | null)[]): Promise<string[]> {
    const where = keys.map((key) => ({ name_key: key ?? IsNull() }));
    const rows = await this.database.session((manager) =>
      manager.find(UserEntity, { select: { username: true }, where, take: BATCH }),
    );
    return rows.map(({ username }) => username);
  }
}
