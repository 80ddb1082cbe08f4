import { copyInstallation, formatCopyReport, isOutdated } from '@perennial/fronts/moving';
import {
  loadEnvironment,
  OperatorError,
  parseDatabaseUrl,
  SettingError,
  SettingReader,
  Settings,
} from '@perennial/platform/config';
import type { DatabaseTarget } from '@perennial/platform/config';
import { print, progressReporter } from './output';

const EXIT_OUTDATED = 2;

export async function copy({ to, dryRun = false }: { to?: string; dryRun?: boolean }): Promise<void> {
  const environment = loadEnvironment();
  const settings = new Settings(environment);
  const target = readTarget(to, new SettingReader(environment));
  const report = await copyInstallation({ settings, target, dryRun, progress: progressReporter() });
  print(formatCopyReport(report, settings));
  if (isOutdated(report)) process.exitCode = EXIT_OUTDATED;
}

/** `PERENNIAL_DATABASE_PASSWORD` is the source's, and must not be sent to another server. */
function readTarget(given: string | undefined, read: SettingReader): DatabaseTarget {
  const url = given?.trim() ?? read.text('COPY_TO_URL');
  if (!url) throw new OperatorError('Say where to: --to mysql://user@host/name, or --to sqlite:PATH.');
  const password = read.secret('COPY_TO_PASSWORD');
  try {
    const target = parseDatabaseUrl(url);
    return target.dialect === 'mysql' ? { ...target, password: password ?? target.password } : target;
  } catch (error) {
    if (!(error instanceof SettingError)) throw error;
    throw new SettingError(given ? '--to' : 'COPY_TO_URL', error.message.replace(/^DATABASE_URL /, ''));
  }
}
