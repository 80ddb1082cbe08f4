import { randomBytes } from 'node:crypto';
import {
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type Sqlite from 'better-sqlite3';
import { OperatorError } from '@perennial/platform/config';
import { openSqliteFile } from './sqlite-driver';
import { assertSqliteFile } from './sqlite-file';
import { UNFINISHED_COPY, unfinishedCopyError } from './unfinished-copy';

export interface BackupRequest {
  readonly source: string;
  readonly file: string;
  readonly replaces: boolean;
  /** The tables whose rows are counted. Without the first, the source is not ours. */
  readonly tables: readonly [string, ...string[]];
  readonly timeoutMs: number;
  readonly signal: AbortSignal;
}

export interface Backup {
  readonly bytes: number;
  readonly counts: readonly number[];
}

/** What SQLite keeps beside a database, and applies to whatever file has that name. */
const COMPANIONS = ['-wal', '-shm', '-journal'];

/** Writes one moment of a database that may be in use. The file appears under its name only when it is whole. */
export async function backUpSqlite(request: BackupRequest): Promise<Backup> {
  const { source, file, signal } = request;
  assertSqliteFile(source);
  const partial = `${file}.${randomBytes(4).toString('hex')}.partial`;
  try {
    assertFree(request);
    // It will hold usable tokens, and SQLite would create it for all to read.
    closeSync(openSync(partial, 'wx', 0o600));
    try {
      await using(source, request, (connection) => write(connection, partial, request));
      await heed(signal);
      const counts = await using(partial, request, (connection) => verify(connection, request));
      flush(partial);
      await heed(signal);
      assertFree(request);
      renameSync(partial, file);
      if (process.platform !== 'win32') flush(dirname(file), 'r');
      return { bytes: statSync(file).size, counts };
    } finally {
      for (const suffix of ['', ...COMPANIONS]) rmSync(partial + suffix, { force: true });
    }
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (error instanceof OperatorError || code === undefined) throw error;
    const hint = /FULL|ENOSPC|IOERR_WRITE/.test(code) ? '. Is there room for it on the disk?' : '';
    throw new OperatorError(`The backup of ${source} to ${file} failed: ${message}${hint}`);
  }
}

/** The driver's work keeps the process's signals waiting. They are polled between two turns. */
async function heed(signal: AbortSignal): Promise<void> {
  await nextTurn();
  await nextTurn();
  signal.throwIfAborted();
}

function assertFree({ source, file, replaces }: BackupRequest): void {
  const refuse = (problem: string): never => {
    throw new OperatorError(`Cannot write the backup to ${file}: ${problem}.`);
  };
  if (!existsSync(dirname(file))) refuse('its folder does not exist');
  const [existing, live] = [statSync(file, { throwIfNoEntry: false }), statSync(source)];
  const path = join(realpathSync(dirname(file)), basename(file));
  if (
    (existing?.dev === live.dev && existing.ino === live.ino) ||
    COMPANIONS.some((suffix) => path === realpathSync(source) + suffix)
  )
    refuse("that is one of the database's own files");
  if (file === '-' || file.endsWith('/') || existing?.isFile() === false)
    refuse('it must be the name of a file');
  if (existing && !replaces) refuse('it exists. Choose another name, or add --force to replace it');
  const companion = COMPANIONS.find((suffix) => existsSync(file + suffix));
  if (companion) refuse(`${file}${companion} is beside it, so a database of that name is in use, or was`);
}

async function using<T>(
  path: string,
  { timeoutMs }: BackupRequest,
  work: (connection: Sqlite.Database) => T,
): Promise<T> {
  const connection = await openSqliteFile(path, timeoutMs);
  try {
    return work(connection);
  } finally {
    connection.close();
  }
}

function hasTable(connection: Sqlite.Database, name: string): boolean {
  return connection.prepare('SELECT 1 FROM pragma_table_info(?)').get(name) !== undefined;
}

function write(connection: Sqlite.Database, partial: string, { source, tables }: BackupRequest): void {
  if (!hasTable(connection, tables[0]))
    throw new OperatorError(`${resolve(source)} has no table ${tables[0]}, so there is nothing to back up.`);
  const isUnfinished =
    hasTable(connection, 'perennial_meta') &&
    connection.prepare('SELECT 1 FROM perennial_meta WHERE name = ?').get(UNFINISHED_COPY);
  if (isUnfinished) throw unfinishedCopyError();
  // Unlike a copy of its pages, this leaves out what was deleted, such as keys from before they were encrypted.
  connection.prepare('VACUUM INTO ?').run(resolve(partial));
}

function verify(connection: Sqlite.Database, { source, tables }: BackupRequest): number[] {
  const verdict = String(connection.pragma('integrity_check(1)', { simple: true }));
  if (verdict !== 'ok')
    throw new OperatorError(
      `No backup was written, as it failed its check (${verdict}). ${source} may be damaged.`,
    );
  return tables.map((table) =>
    hasTable(connection, table)
      ? Number(connection.prepare(`SELECT COUNT(*) FROM \`${table}\``).pluck().get())
      : 0,
  );
}

function flush(path: string, mode: string = 'r+'): void {
  const descriptor = openSync(path, mode);
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
