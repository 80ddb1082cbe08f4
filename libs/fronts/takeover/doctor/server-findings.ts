import { MAX_PREPARED_STATEMENTS } from '@perennial/platform/database';
import type { LiveTable, ServerVariables } from '@perennial/platform/database';
import { blocker, warning } from './report';
import type { Finding } from './report';

export interface Server {
  readonly variables: ServerVariables;
  /** Doctor's own session is always read-only, so that one is taken from here. */
  readonly globalVariables: ServerVariables;
  readonly isSchemaReadOnly: boolean;
}

/** A batch of new tokens goes in one statement. */
const MIN_PACKET_BYTES = 1024 * 1024;

export const CONVERT_TO_INNODB = 'Convert each table with ALTER TABLE … ENGINE=InnoDB.';

/** What a MySQL or MariaDB server's variables would keep `serve` from doing. */
export function serverFindings(server: Server, tables: LiveTable[], connections: number): Finding[] {
  return [
    ...readOnlyFindings(server),
    ...statementFindings(server.variables, tables),
    ...capacityFindings(server.variables, connections),
  ];
}

function readOnlyFindings({ globalVariables: variables, isSchemaReadOnly }: Server): Finding[] {
  const switches = [
    'read_only',
    'super_read_only',
    'innodb_read_only',
    'transaction_read_only',
    'tx_read_only',
  ];
  const causes = [...switches, 'innodb_force_recovery']
    .filter((name) => !['OFF', '0'].includes(variables[name] ?? 'OFF'))
    .map((name) => `${name} is ${variables[name]}`);
  if (isSchemaReadOnly) causes.push('the database has the option READ ONLY');
  if (causes.length === 0) return [];
  return [
    blocker(
      'read_only',
      `The server is not open for writing: ${causes.join(', ')}.`,
      'Point DATABASE_URL at the primary, or turn that off.',
    ),
  ];
}

function statementFindings(variables: ServerVariables, tables: LiveTable[]): Finding[] {
  const findings: Finding[] = [];
  const logs = variables.log_bin === 'ON' && variables.sql_log_bin !== 'OFF';
  if (logs && variables.binlog_format === 'STATEMENT') {
    findings.push(
      blocker(
        'statement_binlog',
        'binlog_format is STATEMENT, with which InnoDB refuses writes at READ COMMITTED.',
        'Set binlog_format to MIXED or ROW.',
      ),
    );
  }
  if (logs && variables.enforce_gtid_consistency === 'ON') {
    for (const { name, facts } of tables.filter((table) => !table.facts.transactional)) {
      const message = `${name} is ${facts.engine}, and enforce_gtid_consistency forbids changing it in one transaction with InnoDB tables.`;
      findings.push(blocker('gtid_without_transactions', message, CONVERT_TO_INNODB));
    }
  }
  return findings;
}

function capacityFindings(variables: ServerVariables, connections: number): Finding[] {
  const isBelow = (name: string, needed: number): boolean => Number(variables[name]) < needed;
  const findings: Finding[] = [];
  if (isBelow('max_allowed_packet', MIN_PACKET_BYTES)) {
    const message = `max_allowed_packet is ${variables.max_allowed_packet} bytes, too few for a batch of tokens.`;
    findings.push(blocker('small_packets', message, 'Set max_allowed_packet to 4M or more.'));
  }
  const cure = 'Raise that limit, or lower PERENNIAL_DATABASE_POOL_SIZE, which each worker has to itself.';
  const statements = connections * MAX_PREPARED_STATEMENTS;
  if (isBelow('max_prepared_stmt_count', statements)) {
    const message = `max_prepared_stmt_count is ${variables.max_prepared_stmt_count}, and ${connections} connections prepare up to ${statements} statements.`;
    findings.push(warning('few_prepared_statements', message, cure));
  }
  // In a session, max_user_connections is the account's own limit if it has one. 0 is none.
  for (const name of ['max_user_connections', 'max_connections']) {
    if (variables[name] === '0' || !isBelow(name, connections)) continue;
    const message = `${name} is ${variables[name]}, and an instance opens up to ${connections} connections.`;
    findings.push(warning('few_connections', message, cure));
  }
  return findings;
}

export function hourlyLimitFindings(limits: string[]): Finding[] {
  return limits.map((limit) =>
    warning(
      'hourly_limit',
      `The account has ${limit}. Once that is used up, requests fail until the hour is over.`,
      'Set the limit to 0 with ALTER USER.',
    ),
  );
}
