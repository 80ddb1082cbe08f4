import { readFileSync, statSync } from 'node:fs';
import { decodeText, OperatorError } from '@perennial/platform/config';
import { DatabaseError } from '@perennial/platform/database';
import { OAuthModule } from '@perennial/fronts/oauth';
import { Doctor, DoctorModule, formatReport } from '@perennial/fronts/takeover';
import type { Report } from '@perennial/fronts/takeover';
import { withModules } from './command-context';
import { print, progressReporter } from './output';

const MAX_FILE_MB = 16;

/** Wherever they stand, so that saved answers or requests will do as they are. */
function jwtsIn(file: string): string[] {
  let text: string | undefined;
  try {
    text = statSync(file).size > MAX_FILE_MB * 2 ** 20 ? undefined : decodeText(readFileSync(file));
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new OperatorError(`--tokens names a file that ${code ? `cannot be read: ${code}` : message}`);
  }
  if (text === undefined) throw new OperatorError(`--tokens names a file of more than ${MAX_FILE_MB} MB`);
  const words = text.split(/[^\w.-]+/);
  const jwts = words.filter((word) => /^ey[\w-]+\.[\w-]+\.[\w-]+$/.test(word));
  if (jwts.length === 0) throw new OperatorError('--tokens names a file that holds no JWT');
  return [...new Set(jwts)];
}

/** The OAuth front comes along for its grant types, and so that what would stop its start stops doctor too. */
export async function doctor({ json, tokens }: { json?: boolean; tokens?: string }): Promise<void> {
  const jwts = tokens === undefined ? [] : jwtsIn(tokens);
  const report = await withModules([DoctorModule, OAuthModule], { readOnly: true }, (context) =>
    context.get(Doctor).examine(progressReporter(), jwts),
  ).catch((error: unknown): Report => {
    if (!(error instanceof OperatorError || error instanceof DatabaseError)) throw error;
    return {
      ok: false,
      findings: [
        {
          severity: 'blocker',
          code: 'cannot_start',
          message: error.message,
          cure: 'Put that right and run doctor again.',
        },
      ],
    };
  });
  print(json ? JSON.stringify(report, null, 2) : formatReport(report));
  if (!report.ok) process.exitCode = 1;
}
