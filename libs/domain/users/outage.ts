import { DatabaseUnavailableError } from '@perennial/platform/database';

/** A source of users gives no answer, while our own database and the built-in users are there. */
export class SourceUnavailableError extends DatabaseUnavailableError {}

/** For a question that can go unanswered. Undefined while a source is away. */
export function despiteOutage<T>(asked: Promise<T>): Promise<T | undefined> {
  return asked.catch((error: unknown) => {
    if (error instanceof SourceUnavailableError) return undefined;
    throw error;
  });
}
