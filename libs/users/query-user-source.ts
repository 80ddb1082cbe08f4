import { SettingError } from '@perennial/config';
import {
  DatabaseError,
  DatabaseUnavailableError,
  readFlag,
  readText,
  UnstorableValueError,
} from '@perennial/database';
import type { Database } from '@perennial/database';
import type { Log } from '@perennial/observability';
import type { UserRecord, UserSource } from './user-source';

/** Users in the application's own tables, read as Spring's `JdbcDaoImpl` reads them. */
export class QueryUserSource implements UserSource {
  constructor(
    private readonly database: Database,
    private readonly log: Log,
    private readonly userQuery: string,
    private readonly authoritiesQuery?: string,
  ) {}

  async findUser(name: string): Promise<UserRecord | undefined> {
    const [row, ...others] = await this.run(this.userQuery, name);
    const username = readText(row?.[0]);
    if (!row || username === null) return undefined;
    if (others.length > 0 || row.length < 3) {
      const problem =
        others.length > 0
          ? 'gives several rows for one name'
          : 'must give three columns: name, password, enabled';
      this.log.warnOnce(`user query ${username}`, `PERENNIAL_USER_QUERY ${problem}, so the user is refused`, {
        user_name: username,
      });
      return undefined;
    }
    const roles = this.authoritiesQuery === undefined ? [] : await this.run(this.authoritiesQuery, username);
    const authorities = [...new Set(roles.flatMap((role) => readText(role.at(-1)) || []))];
    return { username, passwordHash: readText(row[1]), enabled: readFlag(row[2]), authorities };
  }

  /** Runs both queries once, so that a mistake shows at start and not at the first login. */
  async check(): Promise<void> {
    const queries = {
      PERENNIAL_USER_QUERY: this.userQuery,
      PERENNIAL_USER_AUTHORITIES_QUERY: this.authoritiesQuery,
    };
    for (const [setting, sql] of Object.entries(queries)) {
      try {
        if (sql !== undefined) await this.run(sql, '');
      } catch (error) {
        if (!(error instanceof DatabaseError) || error instanceof DatabaseUnavailableError) throw error;
        throw new SettingError(setting, `does not run: ${error.message}`);
      }
    }
  }

  private async run(sql: string, name: string): Promise<unknown[][]> {
    try {
      return await this.database.executePositional(sql, [name]);
    } catch (error) {
      // No row can have a name that its column cannot hold.
      if (error instanceof UnstorableValueError && name !== '') return [];
      throw error;
    }
  }
}
