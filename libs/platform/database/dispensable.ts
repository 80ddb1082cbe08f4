import { DatabaseUnavailableError, translateError } from './errors';

/**
 * For statements that their transaction can do without. Gives the error with which they were refused, if any. A refused
 * statement is undone alone, and those before it stay. There is no savepoint, since MariaDB's Aria allows none.
 */
export async function dispensable(work: () => Promise<void>): Promise<unknown> {
  try {
    await work();
    return undefined;
  } catch (thrown) {
    const error = translateError(thrown);
    // Any of these may have ended the whole transaction.
    if (error instanceof DatabaseUnavailableError) throw thrown;
    return error;
  }
}
