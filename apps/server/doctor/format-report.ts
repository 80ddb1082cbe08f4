import type { Finding, GrantCounts, Report, Summary } from './report';

const HEADINGS = { blocker: 'Blocks serving', warning: 'Warnings', note: 'Notes' };

export function formatReport({ ok, summary, findings }: Report): string {
  const sections = Object.entries(HEADINGS).flatMap(([severity, heading]) => {
    const found = findings.filter((finding) => finding.severity === severity);
    return found.length === 0 ? [] : [heading, ...found.flatMap(findingLines), ''];
  });
  const verdict = !ok
    ? 'Perennial cannot serve from this database yet.'
    : findings.some(({ code }) => code === 'migration_pending')
      ? 'Ready for `perennial migrate`.'
      : 'Ready to serve.';
  // Ids come from the database, and must not be able to steer the terminal.
  return [...(summary ? summaryLines(summary) : []), ...sections, verdict]
    .map((line) => line.replace(/\p{Cc}/gu, '\ufffd'))
    .join('\n');
}

function summaryLines({ database, clients, spring_security: spring, ...rest }: Summary): string[] {
  const found = Object.entries(spring.found).map(([version, rows]) => `${version} (${rows} rows)`);
  const rows = {
    Database: `${database}, dates in ${rest.time_zone}`,
    Clients: `${clients.active} active and ${clients.archived} archived in ${clients.table}; new secrets as ${rest.new_secrets}`,
    Users: rest.users,
    'Access tokens': countsLine(rest.access_tokens),
    'Refresh tokens': countsLine(rest.refresh_tokens),
    Codes: countsLine(rest.codes),
    'Spring Security': `found ${found.join(', ') || 'no rows that say'}; will write ${spring.writes} (serialVersionUID ${spring.serial_version_uid})`,
  };
  return [...Object.entries(rows).map(([label, text]) => `${label.padEnd(17)}${text}`), ''];
}

function countsLine({ total, live, expired, without_client, unreadable }: GrantCounts): string {
  return `${live} of ${total} carry over (${expired} expired, ${without_client} without an active client, ${unreadable} unreadable)`;
}

function findingLines({ client_id, message, cure }: Finding): string[] {
  return [`  - ${client_id === undefined ? '' : `Client ${client_id}: `}${message}`, `    Cure: ${cure}`];
}
