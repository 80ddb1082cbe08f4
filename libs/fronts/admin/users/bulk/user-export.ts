import { Injectable } from '@nestjs/common';
import { AuditLog } from '@perennial/domain/events';
import type { Actor } from '@perennial/domain/events';
import { standingOf, Users, UserStore } from '@perennial/domain/users';
import type { StoredUser } from '@perennial/domain/users';
import { Database } from '@perennial/platform/database';
import { usersAsCsv, usersAsJson } from '../files/written-users';
import type { WrittenUser } from '../files/written-users';
import { assertBuiltIn } from '../user-views';
import { userFields } from '../user.dto';
import { allUsers } from './all-users';

export interface ExportOptions {
  readonly format: 'csv' | 'json';
  readonly withHashes: boolean;
  /** Is told of each user whom a provider has made, perhaps twice. */
  readonly onLeftOut?: (username: string) => void;
}

/** Writes the built-in users as a file that an import reads back. */
@Injectable()
export class UserExport {
  constructor(
    private readonly database: Database,
    private readonly users: Users,
    private readonly store: UserStore,
    private readonly audit: AuditLog,
  ) {}

  /** The users are read as the caller takes the text. */
  async open(actor: Actor, { format, withHashes, onLeftOut }: ExportOptions): Promise<AsyncIterable<string>> {
    assertBuiltIn(this.users);
    if (withHashes)
      await this.database.transaction((transaction) =>
        this.audit.record(transaction, actor, 'users.export_hashes', ''),
      );
    const pages = (): AsyncIterable<WrittenUser[]> => this.pages(withHashes, onLeftOut);
    return format === 'json' ? usersAsJson(pages) : usersAsCsv(pages, withHashes);
  }

  /** Those whom a provider has made would come back as ordinary users, who can ask for a password by mail. */
  private async *pages(
    withHashes: boolean,
    onLeftOut: ExportOptions['onLeftOut'],
  ): AsyncIterable<WrittenUser[]> {
    const written = (user: StoredUser): WrittenUser => ({
      ...userFields(user),
      attributes: user.attributes,
      ...(user.hasEmailFromNarrowAdmin && { email_from_narrow_admin: true }),
      ...(withHashes && { password_hash: user.passwordHash }),
    });
    for await (const users of allUsers(this.store)) {
      for (const { username } of users.filter(standingOf)) onLeftOut?.(username);
      yield users.filter((user) => !standingOf(user)).map(written);
    }
  }
}
