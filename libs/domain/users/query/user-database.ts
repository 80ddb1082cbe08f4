import { Injectable } from '@nestjs/common';
import type { OnApplicationShutdown } from '@nestjs/common';
import { OperatorError, Settings } from '@perennial/platform/config';
import { Database, openDatabase } from '@perennial/platform/database';

/** Where the user queries run: the main database, or one of their own that is only read. */
@Injectable()
export class UserDatabase implements OnApplicationShutdown {
  private opened?: Promise<Database>;

  constructor(
    private readonly main: Database,
    private readonly settings: Settings,
  ) {}

  /** Not as the server is put together: after an error there, Nest leaves no way to close the main database. */
  open(): Promise<Database> {
    const {
      userDatabase: target,
      databasePoolSize: poolSize,
      databaseTimeoutMs: timeoutMs,
      timeZone,
    } = this.settings;
    if (!target) return Promise.resolve(this.main);
    return (this.opened ??= openDatabase({
      target,
      entities: [],
      poolSize,
      timeoutMs,
      timeZone,
      readOnly: true,
    }).catch((error: Error) => {
      this.opened = undefined;
      throw new OperatorError(error.message.replace(/\bDATABASE_URL/g, 'PERENNIAL_USER_DATABASE_URL'));
    }));
  }

  async onApplicationShutdown(): Promise<void> {
    await (await this.opened?.catch(() => undefined))?.close();
  }
}
