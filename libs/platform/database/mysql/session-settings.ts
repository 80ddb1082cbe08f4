/** The session's variables as the server, its `init_connect` and the URL have left them. */
export type Variables = ReadonlyMap<string, string>;

/** What a unit of work needs of the session that it runs in. */
export interface Profile {
  /** The server gives up a wait for a lock at about the time when we give up waiting for the server. */
  readonly lockWaitSeconds: number;
  /** For a row, it is the least that the server allows: a transaction holds other locks while it waits. */
  readonly rowWaitSeconds: number;
  /** For SQL that the operator wrote. Without a collation, it has the one that Connector/J would get. */
  readonly operator?: { readonly timeoutMs: number; readonly collation?: string };
}

export const OWN_COLLATION = 'utf8mb4_general_ci';
/** Strict, so that nothing is cut short; and with no mode that changes what our SQL means. */
const OWN_SQL_MODE = 'STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION';
/** A schema change that waits for a table lock makes all other statements wait behind it, so it gives up early. */
const MAX_LOCK_WAIT_SECONDS = 30;

/**
 * The server ends a connection that has been silent for this long, and so frees the locks of an instance that the
 * network has cut off. By its own default that takes eight hours.
 */
export const SILENCE_SECONDS = 10;
const SILENCE_LIMITS = ['wait_timeout', 'net_read_timeout'];

const LONGEST_PAUSE_SECONDS = 8 * 3600;

const NO_ROW_LIMIT = 'SESSION sql_select_limit = 18446744073709551615';

const READ_ONLY_FLAGS = ['read_only', 'innodb_read_only', 'transaction_read_only', 'tx_read_only'];
/** What our statements rely on. Only those that differ are set, as a proxy or a fork may refuse the others. */
const RELIED_ON = new Map([
  ['autocommit', 'ON'],
  ['completion_type', 'NO_CHAIN'],
  ['sql_safe_updates', 'OFF'],
  ['sql_big_selects', 'ON'],
]);

const show = (names: string[]): string =>
  `SHOW SESSION VARIABLES WHERE Variable_name IN ('${names.join("', '")}')`;

export const SHOW_READ_ONLY_FLAGS = show(READ_ONLY_FLAGS);
export const SHOW_VARIABLES = show([
  ...['version', 'sql_mode', 'collation_connection', 'max_execution_time', 'max_statement_time'],
  ...READ_ONLY_FLAGS,
  ...SILENCE_LIMITS,
  ...RELIED_ON.keys(),
]);

export function toVariables(rows: readonly Record<string, unknown>[]): Variables {
  return new Map(rows.map((row) => [String(row.Variable_name), String(row.Value)]));
}

export function isMariaDb(variables: Variables): boolean {
  return variables.get('version')?.includes('MariaDB') ?? false;
}

export function isReadOnly(variables: Variables): boolean {
  return READ_ONLY_FLAGS.some((name) => (variables.get(name) ?? 'OFF') !== 'OFF');
}

export function profileFor(timeoutMs: number): Profile {
  const lockWaitSeconds = Math.min(Math.ceil(timeoutMs / 1000), MAX_LOCK_WAIT_SECONDS);
  return { lockWaitSeconds, rowWaitSeconds: timeoutMs === Infinity ? lockWaitSeconds : 1 };
}

/** What Spring's driver ran on connecting. The character set of the handshake is one that a server may overrule. */
export function springStatements(sessionVariables: readonly string[]): string[] {
  const assignments = sessionVariables.map((text) => (text.startsWith('@') ? text : `SESSION ${text}`));
  // A limit on rows would cut short even the list of variables.
  return ['SET NAMES utf8mb4', `SET ${[...assignments, NO_ROW_LIMIT].join(', ')}`];
}

/** What holds for the life of a connection. */
export function ownStatements(variables: Variables, readOnly: boolean): string[] {
  const corrections = [...RELIED_ON]
    .filter(([name, value]) => (variables.get(name) ?? value) !== value)
    .map(([name, value]) => `, ${name} = ${value}`);
  // One that only reads holds no lock.
  for (const name of readOnly ? [] : SILENCE_LIMITS)
    if (Number(variables.get(name)) > SILENCE_SECONDS) corrections.push(`, ${name} = ${SILENCE_SECONDS}`);
  return [
    // Once more, as the URL's variables may have changed it.
    `SET NAMES utf8mb4${corrections.join('')}`,
    // Each statement sees what is committed, and takes no gap locks.
    `SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED${readOnly ? ', READ ONLY' : ''}`,
  ];
}

/** Sets every variable that any profile sets, so that nothing is left of the one before. */
export function profileStatement(
  { lockWaitSeconds, rowWaitSeconds, operator }: Profile,
  variables: Variables,
): string {
  const collation = operator ? (operator.collation ?? variables.get('collation_connection')) : undefined;
  const assignments = [
    `sql_mode = '${operator ? operatorSqlMode(variables) : OWN_SQL_MODE}'`,
    `collation_connection = '${collation?.startsWith('utf8mb4_') ? collation : OWN_COLLATION}'`,
    `lock_wait_timeout = ${lockWaitSeconds}`,
    `innodb_lock_wait_timeout = ${rowWaitSeconds}`,
    ...timeLimit(variables, operator?.timeoutMs),
  ];
  return `SET SESSION ${assignments.join(', ')}`;
}

/** For a connection that reads whole tables, and whose reader may keep it waiting. */
export function withoutTimeLimits(variables: Variables): string {
  const onStatements = ['max_execution_time', 'max_statement_time'].filter((name) => variables.has(name));
  const assignments = [
    ...onStatements.map((name) => `${name} = 0`),
    ...['wait_timeout', 'net_write_timeout'].map((name) => `${name} = ${LONGEST_PAUSE_SECONDS}`),
  ];
  return `SET SESSION ${assignments.join(', ')}`;
}

/** The server's own, less a mode that changes no result and only refuses queries. */
function operatorSqlMode(variables: Variables): string {
  const modes = variables.get('sql_mode')?.split(',') ?? [];
  return modes.filter((mode) => mode !== 'ONLY_FULL_GROUP_BY').join(',');
}

/** Lowers the server's limit on a statement's time to `timeoutMs`, or without that restores it. */
function timeLimit(variables: Variables, timeoutMs?: number): string[] {
  const [name, unitMs] = isMariaDb(variables) ? ['max_statement_time', 1000] : ['max_execution_time', 1];
  if (!variables.has(name)) return [];
  const limit = Number(variables.get(name));
  return [`${name} = ${timeoutMs === undefined ? limit : Math.min(limit || Infinity, timeoutMs / unitMs)}`];
}
