import type { Settings } from '@perennial/platform/config';
import type { CopyReport } from './copy-installation';

const figure = (number: number): string => number.toLocaleString('en');

export function formatCopyReport(report: CopyReport, settings: Settings): string {
  const paragraphs = [summary(report), omissions(report, settings), outcome(report, settings)];
  return paragraphs
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}

function summary({ from, to, dryRun, rows }: CopyReport): string[] {
  const filled = [...rows].filter(([, count]) => count > 0);
  const total = figure(filled.reduce((sum, [, count]) => sum + count, 0));
  const width = Math.max(...filled.map(([table]) => table.length));
  return [
    dryRun
      ? `All ${total} rows of ${from} fit into ${to}. Nothing has been written.`
      : `Copied ${total} rows from ${from} to ${to}, and verified the count and the checksum of every table.`,
    ...filled.map(([table, count]) => `  ${table.padEnd(width)}  ${figure(count).padStart(total.length)}`),
  ];
}

function omissions({ leftBehind }: CopyReport, { tokens }: Settings): string[] {
  return [
    ...(leftBehind.length > 0 ? [`Not copied, as they are not Perennial's: ${leftBehind.join(', ')}.`] : []),
    ...(tokens.store === 'redis' ? ['The tokens in Redis stay there, and work with either database.'] : []),
  ];
}

function outcome({ dryRun, changedSince }: CopyReport, settings: Settings): string[] {
  if (dryRun) return [];
  if (changedSince.length > 0)
    return [
      `Warning: the source was written to during the copy, in ${changedSince.join(', ')}.`,
      'The target is consistent, but as of the start: tokens issued since are missing there, and those revoked since are valid.',
      'That will do for a rehearsal. To move, stop every server and copy again, into a new database.',
    ];
  const steps = [
    'Keep every server on the source stopped. What one writes from now on is not in the target.',
    'Set DATABASE_URL to the target, and PERENNIAL_DATABASE_USER and PERENNIAL_DATABASE_PASSWORD if you use them.',
    ...(settings.userQueries && !settings.userDatabase
      ? [
          'Your user queries read tables of the source. Set PERENNIAL_USER_DATABASE_URL to it, or move them too.',
        ]
      : []),
    'Keep the other settings, above all PERENNIAL_ENCRYPTION_KEY and PERENNIAL_ISSUER.',
    'Run `perennial doctor`, and start the servers.',
  ];
  return ['Next:', ...steps.map((step, index) => `  ${index + 1}. ${step}`)];
}
