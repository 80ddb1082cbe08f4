import type { Finding, IssuedCounts, PrincipalSummary, Report, Summary } from './report';

type Group = [Finding, ...Finding[]];

const HEADINGS = { blocker: 'Blocks serving', warning: 'Warnings', note: 'Notes' };
const HOLDS_UP = '(!)';
const SEVERITIES = Object.keys(HEADINGS);

export function formatReport({ ok, summary, findings }: Report): string {
  const gravestFirst = findings.toSorted(
    (a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity),
  );
  const groups = groupBy(gravestFirst, ({ cure }) => cure);
  const sections = Object.entries(HEADINGS).flatMap(([severity, heading]) => {
    const found = groups.filter(([gravest]) => gravest.severity === severity);
    return found.length === 0 ? [] : [heading, ...found.flatMap(groupLines), ''];
  });
  // Ids come from the database, and must not be able to steer the terminal.
  return [...(summary ? summaryLines(summary) : []), ...sections, verdict(ok, findings)]
    .map((line) => line.replace(/\p{Cc}/gu, '\ufffd'))
    .join('\n');
}

function verdict(ok: boolean, findings: Finding[]): string {
  if (!ok) return 'Perennial cannot serve from this database yet.';
  const has = (code: string): boolean => findings.some((finding) => finding.code === code);
  if (findings.some(({ holds_up }) => holds_up))
    return `Perennial would start, but see to the warnings marked ${HOLDS_UP} first.`;
  const rest = has('nothing_to_rehearse') ? ' But not every client was rehearsed: see the warnings.' : '';
  if (has('migration_pending')) return `Ready for \`perennial migrate\`.${rest}`;
  return has('port_in_use')
    ? 'Nothing but the port keeps a new server from starting.'
    : `Ready to serve.${rest}`;
}

function summaryLines({ database, redis, clients, spring_security: spring, ...rest }: Summary): string[] {
  const found = Object.entries(spring.found).map(([version, rows]) => `${version} (${rows} rows)`);
  const rows = {
    Database: `${database}, dates in ${rest.time_zone}`,
    ...(redis && {
      Redis: `${redis.address}, prefix ${JSON.stringify(redis.prefix)}, indexes ${redis.index_type ? `are ${redis.index_type}s` : 'not seen yet'}`,
    }),
    Clients: `${clients.active} active and ${clients.archived} archived in ${clients.table}; new secrets as ${rest.new_secrets}`,
    Users: rest.users,
    'Access tokens': countsLine(rest.access_tokens),
    'Refresh tokens': countsLine(rest.refresh_tokens),
    Codes: countsLine(rest.codes),
    ...(rest.rehearsal.tokens > 0 && {
      Rehearsal: `${rest.rehearsal.alike} of ${rest.rehearsal.tokens} sampled logins would go on as they are`,
    }),
    'Spring Security': `found ${found.join(', ') || 'no rows that say'}; will write ${spring.writes} (serialVersionUID ${spring.serial_version_uid})`,
  };
  return [
    ...Object.entries(rows).map(([label, text]) => `${label.padEnd(17)}${text}`),
    '',
    ...rest.principal_classes.flatMap(principalLines),
  ];
}

function principalLines({ name, tokens, is_written, fields }: PrincipalSummary): string[] {
  const labels = fields.map(({ path, type }) => `${path} (${type.replace(/.*\./, '')})`);
  const width = Math.max(0, ...labels.map(({ length }) => length)) + 2;
  return [
    `Principal ${name}, in ${tokens} tokens${is_written ? ', and written for new logins' : ''}`,
    ...fields.map(({ source }, index) => `  ${labels[index]?.padEnd(width)}${source ?? 'stays empty'}`),
    '',
  ];
}

function countsLine({ total, live, expired, without_client, unreadable }: IssuedCounts): string {
  return `${live} of ${total} carry over (${expired} expired, ${without_client} without an active client, ${unreadable} unreadable)`;
}

/** Findings with one cure, under the heading of the gravest. Clients with the same finding share a line. */
function groupLines(group: Group): string[] {
  const [gravest] = group;
  const lines = groupBy(group, ({ severity, message }) => `${severity} ${message}`).map((alike) => {
    const [{ severity, message }] = alike;
    const ids = alike.flatMap(({ client_id }) => client_id ?? []);
    const clients = ids.length === 0 ? '' : `Client${ids.length > 1 ? 's' : ''} ${ids.join(', ')}: `;
    return `  - ${severity === gravest.severity ? '' : `(${severity}) `}${alike.some(({ holds_up }) => holds_up) ? `${HOLDS_UP} ` : ''}${clients}${message}`;
  });
  return [...lines, `    Cure: ${gravest.cure}`];
}

function groupBy(findings: Finding[], keyOf: (finding: Finding) => string): Group[] {
  const groups = new Map<string, Group>();
  for (const finding of findings)
    if (!groups.get(keyOf(finding))?.push(finding)) groups.set(keyOf(finding), [finding]);
  return [...groups.values()];
}
