export class ThrottledError extends Error {
  override readonly name: string = 'ThrottledError';
  /** Whose account it was, if that is a real one. */
  userName?: string;

  constructor(readonly retryAfterSeconds: number) {
    super('Too many failed attempts');
  }
}

/** For `catch`, where it is known whom an attempt was about. */
export function throttledAs(userName: string | undefined): (error: unknown) => never {
  return (error) => {
    if (error instanceof ThrottledError) error.userName ??= userName;
    throw error;
  };
}
