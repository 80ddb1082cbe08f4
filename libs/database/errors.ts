/** A statement failed. Drivers quote parameters in their errors, so none of theirs leaves this library. */
export class DatabaseError extends Error {
  override readonly name: string = 'DatabaseError';

  constructor(
    message: string,
    readonly code: string = '',
  ) {
    super(message);
  }
}

/** Down, hung or overloaded: the answer is unknown, and the caller should try again. */
export class DatabaseUnavailableError extends DatabaseError {}

/** Lost a race for a lock, or a Galera certification. The statement had no effect and can be repeated. */
export class DeadlockError extends DatabaseUnavailableError {}

export class DuplicateKeyError extends DatabaseError {}

/** The value does not fit its column, and was refused instead of being cut or mangled. */
export class UnstorableValueError extends DatabaseError {
  constructor(
    readonly column: string,
    readonly problem: string,
  ) {
    super(`${column} ${problem}`);
  }
}

interface DriverError extends Error {
  readonly code?: string;
  readonly errno?: number;
  readonly fatal?: boolean;
  readonly sqlState?: string;
  readonly syscall?: string;
}

const UNAVAILABLE_CODES = /^(PROTOCOL_|POOL_|HANDSHAKE_|SQLITE_(BUSY|LOCKED|IOERR|FULL|CANTOPEN|READONLY))/;
const UNAVAILABLE_MESSAGES = /^(Pool is closed|Queue limit reached|Can't add new command|Connection lost)/;
/** Too many connections, access denied, Galera not ready, shutdown, disk full, lock wait, read-only, killed. */
const UNAVAILABLE_NUMBERS = new Set([
  1040, 1044, 1045, 1047, 1049, 1053, 1114, 1180, 1203, 1205, 1290, 1317, 1836, 1927,
]);
const DEADLOCK = 1213;
const UNSTORABLE_NUMBERS = new Map([
  [1048, 'cannot be empty in this database'],
  [1264, 'is out of range for its column'],
  [1265, 'does not fit the type of its column'],
  ...[1267, 1270, 3854, 3988].map((errno) => [errno, 'has characters that its column cannot hold'] as const),
  [1292, 'does not fit the type of its column'],
  [1366, 'does not fit the type or character set of its column'],
  [1406, 'is too long for its column'],
]);
/** Their messages name tables and columns only. */
const QUOTABLE_CODES =
  /^(ER_(NO_SUCH_TABLE|BAD_FIELD_ERROR|NO_DEFAULT_FOR_FIELD|\w*ACCESS_DENIED_ERROR|TOO_|DUP_FIELDNAME|DUP_KEYNAME|TABLE_EXISTS_ERROR)|SQLITE_)/;

/** Maps a driver's error onto ours. Any other error passes through. */
export function translateError(thrown: unknown): unknown {
  if (thrown instanceof DatabaseError || typeof thrown !== 'object' || thrown === null) return thrown;
  const error = ('driverError' in thrown ? thrown.driverError : thrown) as DriverError;
  const { errno = 0, message } = error;
  const code = String(error.code ?? '');

  if (errno === DEADLOCK) return new DeadlockError('Gave up after repeated deadlocks', code);
  if (
    error.fatal ||
    error.syscall ||
    UNAVAILABLE_CODES.test(code) ||
    UNAVAILABLE_NUMBERS.has(errno) ||
    UNAVAILABLE_MESSAGES.test(message)
  ) {
    return new DatabaseUnavailableError(message || code, code);
  }
  if (/^(ER_DUP_ENTRY|SQLITE_CONSTRAINT_(PRIMARYKEY|UNIQUE))$/.test(code))
    return new DuplicateKeyError('A row with this key exists', code);
  const problem = UNSTORABLE_NUMBERS.get(errno);
  if (problem)
    return new UnstorableValueError(
      /column (?:`.*`\.)?['`](\w+)['`](?: at row \d+| cannot be null)$/i.exec(message)?.[1] ?? 'A value',
      problem,
    );
  if (QUOTABLE_CODES.test(code)) return new DatabaseError(message, code);
  return error === thrown && error.sqlState === undefined
    ? thrown
    : new DatabaseError(`The database answered ${code} (${errno})`, code);
}
