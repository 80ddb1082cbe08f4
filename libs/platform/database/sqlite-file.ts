import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { OperatorError } from '@perennial/platform/config';

/** For a command to which a missing database must not look like an empty one. */
export function assertSqliteFile(path: string): void {
  if (!existsSync(path))
    throw new OperatorError(
      `There is no database at ${resolve(path)}. Check DATABASE_URL and the working directory.`,
    );
}
