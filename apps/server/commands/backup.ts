import { loadEnvironment, OperatorError, Settings } from '@perennial/platform/config';
import { backUpSqlite } from '@perennial/platform/database';
import { print } from './output';

export async function backup(file: string, { force = false }: { force?: boolean }): Promise<void> {
  const settings = new Settings(loadEnvironment());
  const { database, clientTable, databaseTimeoutMs: timeoutMs } = settings;
  if (database.dialect !== 'sqlite')
    throw new OperatorError(
      'This command is for SQLite. Back up MySQL with `mysqldump --single-transaction --hex-blob`; docs/backup.md has the whole command. ' +
        '`perennial copy --to sqlite:FILE` also makes a consistent copy.',
    );
  const interruption = new AbortController();
  // The partial file has to be removed first.
  for (const signal of ['SIGINT', 'SIGTERM'])
    process.on(signal, () => interruption.abort(new OperatorError('Interrupted. No backup was written.')));
  const { bytes, counts } = await backUpSqlite({
    source: database.path,
    file,
    replaces: force,
    tables: [clientTable, 'perennial_users', 'oauth_access_token', 'oauth_refresh_token'],
    timeoutMs,
    signal: interruption.signal,
  });
  const [clients, users, access, refresh] = counts.map((count) => count.toLocaleString('en'));
  print(`Wrote and checked ${file} (${(bytes / 1e6).toFixed(1)} MB).`);
  print(
    `Clients: ${clients}. Built-in users: ${users}. Access tokens: ${access}. Refresh tokens: ${refresh}.`,
  );
  print(notesOnBackup(settings).join('\n'));
}

function notesOnBackup({ tokens, userDatabase }: Settings): string[] {
  return [
    'Keep it as private as the database: it holds usable tokens.',
    tokens.encryptionKey === undefined
      ? 'If the server has a PERENNIAL_ENCRYPTION_KEY, a restore needs that too. If not, the signing keys are in this file in the clear.'
      : 'A restore needs PERENNIAL_ENCRYPTION_KEY too, which is not in it.',
    ...(tokens.store === 'redis'
      ? ['All tokens but those of admins are in Redis, and not in this file.']
      : []),
    ...(userDatabase ? ['The users of PERENNIAL_USER_DATABASE_URL are not in this file.'] : []),
  ];
}
