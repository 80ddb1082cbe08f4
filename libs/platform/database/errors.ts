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

/** Lost a race for a lock, a cluster's certification or a table's definition. The statement had no effect and can be repeated. */
export class DeadlockError extends DatabaseUnavailableError {}

/** Somebody else holds a lock that it needs. The work had no effect, and can be repeated. */
export class LockedError extends DatabaseUnavailableError {}

export class DuplicateKeyError extends DatabaseError {}

/** The value does not fit its column, and was refused instead of being cut or mangled. */
export class UnstorableValueError extends DatabaseError {
  constructor(
    readonly column: string,
    readonly problem: string,
    code?: string,
  ) {
    super(`${column} ${problem}`, code);
  }
}

interface DriverError extends Error {
  readonly code?: string;
  readonly errno?: number;
  readonly fatal?: boolean;
  readonly sqlState?: string;
  readonly syscall?: string;
}

/** What went wrong, where it is neither the statement nor its values. */
export type Fault =
  'connection lost' | 'read-only' | 'no more connections' | 'lost race' | 'locked' | 'unavailable';

const CUT_SHORT_NUMBERS = [1317, 1969, 3024];
/** By the error numbers of MySQL and MariaDB, as the driver knows no names for the latter's own. */
const FAULT_NUMBERS: Record<Fault, number[]> = {
  'connection lost': [
    ...[1053, 1152, 1184, 1927, 3169, 4031], // shut down, aborted, killed, idle for too long
    ...[1158, 1159, 1160, 1161], // network
  ],
  'read-only': [
    ...[1290, 1792, 1836, 1874, 3989], // the server, the transaction, InnoDB or the schema
    ...[1047, 3032, 3100], // a Galera node out of its cluster, offline mode, a member out of its group
  ],
  'no more connections': [1040, 1135, 1203, 1226],
  'lost race': [
    ...[1020, 1213, 3101], // a row changed since it was read, deadlock, certification
    ...[1412, 1615], // a table was altered under the statement
  ],
  locked: [1205],
  unavailable: [
    ...[1044, 1045, 1049, 1129, 1130, 1698, 3159], // not let in
    ...[1820, 1862, 3118, 3955, 4151], // password expired, account locked
    ...[3, 1021, 1026, 1030, 1114, 1180, 1598, 3019, 3675], // disk full, or a write to it failed
    ...[5, 1037, 1041, 1206, 1461, 1637, 3015], // out of memory, locks, prepared statements or transactions
    ...[1028, ...CUT_SHORT_NUMBERS], // interrupted, or out of time
    ...[9001, 9002], // ProxySQL has no server
  ],
};
const FAULTS = new Map(
  Object.entries(FAULT_NUMBERS).flatMap(([fault, numbers]) =>
    numbers.map((errno) => [errno, fault as Fault] as const),
  ),
);
const UNAVAILABLE_SQLITE_CODES = /^SQLITE_(BUSY|LOCKED|IOERR|FULL|CANTOPEN|READONLY|NOMEM|PROTOCOL)/;

const COLLATION_MIX_NUMBERS = [1267, 1270, 1271];
const UNSTORABLE_NUMBERS = new Map([
  [1048, 'cannot be empty in this database'],
  [1264, 'is out of range for its column'],
  [1265, 'does not fit the type of its column'],
  ...[...COLLATION_MIX_NUMBERS, 1300, 1977, 3854, 3988].map(
    (errno) => [errno, 'has characters that its column cannot hold'] as const,
  ),
  [1292, 'does not fit the type of its column'],
  [1366, 'does not fit the type or character set of its column'],
  [1406, 'is too long for its column'],
]);
/** Their messages name only tables, columns and the like. */
const QUOTABLE_CODES =
  /^(ER_(NO_SUCH_TABLE|BAD_FIELD_ERROR|NO_DEFAULT_FOR_FIELD|\w*ACCESS_DENIED_ERROR|TOO_|DUP_FIELDNAME|DUP_KEYNAME|TABLE_EXISTS_ERROR|NON_UNIQ_ERROR|SP_DOES_NOT_EXIST|VIEW_INVALID|CRASHED_|NOT_KEYFILE|BINLOG_STMT_MODE|NET_PACKET_TOO_LARGE|UNKNOWN_(SYSTEM_VARIABLE|COLLATION))|SQLITE_)/;

function driverErrorOf(thrown: unknown): DriverError | undefined {
  if (thrown instanceof DatabaseError || typeof thrown !== 'object' || thrown === null) return undefined;
  return ('driverError' in thrown ? thrown.driverError : thrown) as DriverError;
}

export function faultOf(thrown: unknown): Fault | undefined {
  const error = driverErrorOf(thrown);
  if (!error) return undefined;
  const known = FAULTS.get(error.errno ?? 0);
  if (known) return known;
  if (error.fatal || error.syscall) return 'connection lost';
  return UNAVAILABLE_SQLITE_CODES.test(String(error.code)) ? 'unavailable' : undefined;
}

/** The server has ended a statement at its time limit, or because it was told to. */
export function isCutShort(thrown: unknown): boolean {
  return CUT_SHORT_NUMBERS.includes(driverErrorOf(thrown)?.errno ?? 0);
}

export function isCollationMix(thrown: unknown): boolean {
  return COLLATION_MIX_NUMBERS.includes(driverErrorOf(thrown)?.errno ?? 0);
}

/** Maps a driver's error onto ours. Any other error passes through. */
export function translateError(thrown: unknown): unknown {
  const error = driverErrorOf(thrown);
  if (!error) return thrown;
  const { errno = 0, message } = error;
  const code = String(error.code ?? '');

  const fault = faultOf(error);
  if (fault === 'lost race') return new DeadlockError(message, code);
  if (fault === 'locked') return new LockedError(message, code);
  if (fault) return new DatabaseUnavailableError(message || code, code);
  if (/^(ER_DUP_ENTRY|SQLITE_CONSTRAINT_(PRIMARYKEY|UNIQUE))$/.test(code))
    return new DuplicateKeyError('A row with this key exists', code);
  // The message lists the operands, and a value is COERCIBLE. Without one, the schema is at odds with itself.
  if (isCollationMix(error) && /\(\w+,\w+\)/.test(message) && !message.includes(',COERCIBLE)'))
    return new DatabaseError(message, code);
  const problem = UNSTORABLE_NUMBERS.get(errno);
  if (problem)
    return new UnstorableValueError(
      /column (?:`.*`\.)?['`](\w+)['`](?: at row \d+| cannot be null)$/i.exec(message)?.[1] ?? 'A value',
      problem,
      code,
    );
  if (QUOTABLE_CODES.test(code)) return new DatabaseError(message, code);
  return error === thrown && error.sqlState === undefined
    ? thrown
    : new DatabaseError(`The database answered ${code} (${errno})`, code);
}
