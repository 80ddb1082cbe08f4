import { stringify } from 'lossless-json';
import type { PlainValue } from '@perennial/formats/spring';
import type { Advice, Comparison, Difference, LoginReport, LogReport, MissingRoute } from './report';

const MAX_VALUE_LENGTH = 200;
const MAX_ROUTES_PER_CURE = 100;

export function formatComparison({ ok, logins, access_log: log }: Comparison): string {
  const verdict = ok ? 'Nothing that matters differs.' : 'Perennial does not do what Spring does yet.';
  // Answers and logs come from outside, and must not be able to steer the terminal.
  return [...(logins ? loginLines(logins) : []), ...(log ? logLines(log) : []), verdict]
    .map((line) => line.replace(/\p{Cc}/gu, '\ufffd'))
    .join('\n');
}

function loginLines({ compared, differences, remarks }: LoginReport): string[] {
  const headings = ['Differences that matter', 'Differences that are unlikely to matter'] as const;
  return [
    `Compared: ${compared.join(', ')}`,
    '',
    ...sections(differences, headings, (alike) => alike.flatMap(differenceLines)),
    ...(remarks.length > 0 ? ['Remarks', ...remarks.map((remark) => `  - ${remark}`), ''] : []),
  ];
}

function differenceLines({ field, seen, spring, found }: Difference): string[] {
  const cases = [...new Set(seen.map((each) => each.case))];
  return [
    `  - ${[...new Set(seen.map(({ step }) => step))].join(', ')}: ${field}`,
    `      Spring: ${shown(spring)}`,
    `      ${cases.includes('Perennial') ? 'Perennial' : cases.join(', and ')}: ${shown(found)}`,
  ];
}

function shown(value: PlainValue | undefined): string {
  const text = stringify(value) ?? 'absent';
  return text.length > MAX_VALUE_LENGTH ? `${text.slice(0, MAX_VALUE_LENGTH)}…` : text;
}

function logLines({ requests, unread_lines: unread, missing_routes: routes }: LogReport): string[] {
  const headings = ['Routes that Perennial would not serve', 'Routes that need nothing'] as const;
  return [
    `Access log: ${requests} requests${unread > 0 ? `, and ${unread} lines without one` : ''}`,
    '',
    ...sections(routes, headings, routeLines),
  ];
}

function routeLines(routes: readonly MissingRoute[]): string[] {
  const more = routes.length - MAX_ROUTES_PER_CURE;
  return [
    ...routes
      .slice(0, MAX_ROUTES_PER_CURE)
      .map(({ requests, method, path }) => `${String(requests).padStart(10)}  ${method} ${path}`),
    ...(more > 0 ? [`    and ${more} more, which --json lists`] : []),
  ];
}

/** What matters comes first. Findings with one cure stand together. */
function sections<Finding extends Advice>(
  findings: readonly Finding[],
  headings: readonly [matters: string, others: string],
  linesOf: (alike: Finding[]) => string[],
): string[] {
  return headings.flatMap((heading, index) => {
    const section = findings.filter(({ matters }) => matters === (index === 0));
    const lines = [...new Set(section.map(({ cure }) => cure))].flatMap((cure) => [
      ...linesOf(section.filter((finding) => finding.cure === cure)),
      `    Cure: ${cure}`,
    ]);
    return lines.length === 0 ? [] : [heading, ...lines, ''];
  });
}
