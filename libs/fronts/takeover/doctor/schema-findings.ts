import type { Database, LiveColumn, LiveTable } from '@perennial/platform/database';
import { isAdopted, mayMigrateUnasked } from '@perennial/migrations';
import type { Statement } from '@perennial/migrations';
import { blocker } from './report';
import type { Finding } from './report';
import { CONVERT_TO_INNODB } from './server-findings';

/** The columns that our INSERTs name, apart from our own. */
const WRITTEN_COLUMNS: Record<string, string[]> = {
  oauth_access_token: [
    'token_id',
    'token',
    'authentication_id',
    'user_name',
    'client_id',
    'authentication',
    'refresh_token',
  ],
  oauth_refresh_token: ['token_id', 'token', 'authentication'],
  oauth_code: ['code', 'authentication', 'create_time'],
  oauth_approvals: ['userid', 'clientid', 'scope', 'status', 'expiresat', 'lastmodifiedat'],
};

/** The length of what we write: digests, codes, `APPROVED`, and the smallest of serialized objects. */
const MIN_LENGTHS: Record<string, number> = {
  token_id: 32,
  authentication_id: 32,
  refresh_token: 32,
  code: 32,
  status: 8,
  token: 1024,
  authentication: 2048,
};
const DATE_COLUMNS = ['create_time', 'expiresat', 'lastmodifiedat'];
const FULL_NAME_LENGTH = 256;

export async function schemaFindings(
  database: Database,
  clientTable: string,
  pending: Statement[],
): Promise<Finding[]> {
  const tables = [clientTable, ...Object.keys(WRITTEN_COLUMNS)].flatMap(
    (name) => database.schema.table(name) ?? [],
  );
  return [
    ...migrationFindings(
      tables,
      pending,
      isAdopted(database, clientTable) && (await mayMigrateUnasked(database, clientTable)),
    ),
    ...tables.flatMap(tableFindings),
    ...nameLengthFindings(database),
    ...timeZoneFindings(database),
  ];
}

function migrationFindings(existing: LiveTable[], pending: Statement[], isUpgrade: boolean): Finding[] {
  if (pending.length === 0) return [];
  if (isUpgrade) {
    const message = "This release adds to Perennial's own tables.";
    return [
      {
        severity: 'note',
        code: 'upgrade_pending',
        message,
        cure: '`perennial serve` makes those changes itself.',
      },
    ];
  }
  if (existing.length === 0)
    return [
      {
        severity: 'note',
        code: 'empty_database',
        message: 'None of the OAuth tables is here.',
        cure: '`perennial serve` creates them.',
      },
    ];
  const cure = 'Run `perennial migrate`, which only adds. `--dry-run` shows its SQL.';
  const missingIndexes = pending.flatMap(({ table, adds }) =>
    adds
      .filter((add) => add.startsWith('index') && !`${table} ${add}`.includes('perennial_'))
      .map((add): Finding => ({
        severity: 'note',
        code: 'missing_index',
        message: `${table} has no ${add}.`,
        cure,
      })),
  );
  return [
    {
      severity: 'warning',
      code: 'migration_pending',
      message: 'Tables, columns or indexes have to be added before `perennial serve` starts.',
      cure,
    },
    ...missingIndexes,
  ];
}

function tableFindings(table: LiveTable): Finding[] {
  const { name } = table;
  const findings: Finding[] = [];
  const add = (severity: Finding['severity'], code: string, message: string, cure: string): number =>
    findings.push({ severity, code, message, cure });
  const written = WRITTEN_COLUMNS[name.toLowerCase()];

  for (const each of table.columns) {
    const { facts, isText } = each;
    const column = `${name}.${facts.name}`;
    if (written?.includes(facts.name.toLowerCase())) findings.push(...misfitFindings(column, each));
    if (written && ['token', 'authentication'].includes(facts.name.toLowerCase()) && isText) {
      add(
        'blocker',
        'text_for_blob',
        `${column} is ${facts.type}, which cannot hold Java-serialized bytes.`,
        'Change it to BLOB. Tokens kept as JSON by a custom store do not carry over.',
      );
    }
    if (written && facts.required && !written.includes(facts.name.toLowerCase())) {
      add(
        'blocker',
        'required_column',
        `${column} is NOT NULL without a default, so no row can be inserted.`,
        'Give it a default, or allow NULL.',
      );
    }
  }
  const charsets = new Set(
    table.columns.flatMap((column) => (column.canEncode('汉😀') ? [] : (column.facts.charset ?? []))),
  );
  if (charsets.size > 0) {
    add(
      'note',
      'narrow_charset',
      `${name} has columns in ${[...charsets].join(' and ')}. Text that they cannot hold is refused.`,
      'Convert the table to utf8mb4 if names or scopes need more.',
    );
  }
  if (!table.facts.transactional)
    add(
      'warning',
      'no_transactions',
      `${name} is not InnoDB, so a change that fails halfway is not undone.`,
      CONVERT_TO_INNODB,
    );
  if (name === 'oauth_access_token' && !table.isUnique('authentication_id')) {
    add(
      'note',
      'no_unique_key',
      `${name} has no unique key on authentication_id. Perennial adds no duplicates, but Spring may.`,
      'None is needed. Every live token works.',
    );
  }
  return findings;
}

function misfitFindings(column: string, { facts, isText }: LiveColumn): Finding[] {
  const name = facts.name.toLowerCase();
  const needed = MIN_LENGTHS[name] ?? 0;
  if (facts.maxLength !== null && facts.maxLength < needed) {
    const message = `${column} holds a length of ${facts.maxLength}, and needs at least ${needed}.`;
    return [blocker('narrow_column', message, 'Widen it: to VARCHAR(256) for text, or to BLOB for bytes.')];
  }
  // A column without a type is SQLite's, and holds anything.
  if (DATE_COLUMNS.includes(name) && !isText && !['datetime', 'timestamp', ''].includes(facts.type)) {
    const message = `${column} is ${facts.type}, which cannot hold a date with its time.`;
    return [blocker('not_a_date', message, 'Change it to DATETIME or TIMESTAMP.')];
  }
  return [];
}

function nameLengthFindings({ schema }: Database): Finding[] {
  const length =
    schema.table('perennial_users')?.column('username')?.facts.maxLength ??
    Math.floor(schema.newTableKeyLimits.perColumn / 4);
  if (length >= FULL_NAME_LENGTH) return [];
  return [
    {
      severity: 'note',
      code: 'short_keys',
      message: `To fit this server's indexes, built-in user names and the ids of clients saved through Perennial are limited to ${length} characters.`,
      cure: 'None is needed. A longer one is refused, never cut.',
    },
  ];
}

function timeZoneFindings({ dialect, clock, schema }: Database): Finding[] {
  if (dialect !== 'mysql' || clock.configuredZone || !schema.table('oauth_approvals')) return [];
  const message = `No time zone is set, so dates are read in the database's own: ${clock.zoneName}.`;
  return [
    {
      severity: 'note',
      code: 'time_zone',
      message,
      cure: "If Spring's JVM writes in another zone, set PERENNIAL_TIME_ZONE.",
    },
  ];
}
