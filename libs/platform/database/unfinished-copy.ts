import { OperatorError } from '@perennial/platform/config';
import type { Database } from './database';

/** The row of `perennial_meta` that a copy keeps in its target until all is there and verified. */
export const UNFINISHED_COPY = 'unfinished_copy';

export async function isUnfinishedCopy(database: Database): Promise<boolean> {
  if (!database.schema.table('perennial_meta')) return false;
  const marks = await database.execute('SELECT 1 FROM perennial_meta WHERE name = ?', [UNFINISHED_COPY]);
  return marks.length > 0;
}

export async function refuseUnfinishedCopy(database: Database): Promise<void> {
  if (await isUnfinishedCopy(database)) throw unfinishedCopyError();
}

export function unfinishedCopyError(): OperatorError {
  return new OperatorError(
    'This database is the target of a `perennial copy` that has not finished. If that has stopped, run it again with the settings of its source.',
  );
}
