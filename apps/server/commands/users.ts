import { open, rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { COMMAND_LINE } from '@perennial/domain/events';
import {
  BulkLinks,
  MAX_LINK_SECONDS,
  Problem,
  toJson,
  UserExport,
  UserImporter,
} from '@perennial/fronts/admin';
import type { LinkOptions, LinksMade } from '@perennial/fronts/admin';
import { OperatorError } from '@perennial/platform/config';
import { ADMIN_MODULES, NEEDS_UPGRADE, READS, withModules, WRITES } from './command-context';
import { readInput } from './input';
import { print, remark } from './output';
import { formatFaults, formatImported, formatLinks } from './users-report';

interface LinkFlags {
  /** The file for them. */
  readonly links?: string;
  readonly send?: boolean;
  readonly renew?: boolean;
  readonly days?: string;
}

interface ImportFlags extends LinkFlags {
  readonly dryRun?: boolean;
  readonly encoding?: string;
  readonly json?: boolean;
}

const DAY_SECONDS = 86_400;

export async function importUsers(path: string, flags: ImportFlags): Promise<void> {
  const { dryRun = false, encoding } = flags;
  const [bytes, links] = [await readInput(path), linkOptionsIn(flags)];
  try {
    const result = await withLinksFile(flags.links, (save) =>
      withModules(ADMIN_MODULES, dryRun ? NEEDS_UPGRADE : WRITES, async (context) => {
        const imported = await context
          .get(UserImporter)
          .import(COMMAND_LINE, bytes, { dryRun, encoding, links });
        return { ...imported, links: imported.links && (await save(imported.links)) };
      }),
    );
    print(flags.json ? toJson(result, 2) : formatImported(path, result, flags.links));
  } catch (error) {
    throw error instanceof Problem && error.errors
      ? new OperatorError(formatFaults(path, error.errors))
      : error;
  }
}

export async function makeLinks(flags: LinkFlags): Promise<void> {
  const options = linkOptionsIn(flags);
  if (!options) throw new OperatorError('Give --links FILE, --send, or both.');
  const made = await withLinksFile(flags.links, (save) =>
    withModules(ADMIN_MODULES, NEEDS_UPGRADE, async (context) =>
      save(await context.get(BulkLinks).makeForAll(COMMAND_LINE, options)),
    ),
  );
  print(formatLinks(made, flags.links));
}

export function exportUsers(flags: { withHashes?: boolean; format: 'csv' | 'json' }): Promise<void> {
  const { withHashes = false, format } = flags;
  // With hashes, it writes to the audit.
  return withModules(ADMIN_MODULES, withHashes ? NEEDS_UPGRADE : READS, async (context) => {
    const leftOut = new Set<string>();
    const onLeftOut = (username: string): void => void leftOut.add(username);
    const text = await context.get(UserExport).open(COMMAND_LINE, { format, withHashes, onLeftOut });
    await pipeline(text, process.stdout, { end: false }).catch((error: NodeJS.ErrnoException) => {
      throw error.syscall === 'write' ? new OperatorError(`The export is cut short: ${error.code}`) : error;
    });
    if (leftOut.size > 0) remark(`Users left out, as an upstream provider has made them: ${leftOut.size}`);
  });
}

function linkOptionsIn({ links, send, renew, days }: LinkFlags): LinkOptions | undefined {
  if (links === undefined && !send) {
    if (renew || days) throw new OperatorError('--renew and --days need --links FILE or --send.');
    return undefined;
  }
  const seconds = days === undefined ? undefined : Number(days) * DAY_SECONDS;
  if (seconds !== undefined && !(/^[1-9]\d*$/.test(days ?? '') && seconds <= MAX_LINK_SECONDS))
    throw new OperatorError(`--days must be a whole number from 1 to ${MAX_LINK_SECONDS / DAY_SECONDS}.`);
  return { shownAs: links === undefined ? undefined : 'csv', send, renews: renew, expires_in: seconds };
}

/** Creates the file before anything changes, for its owner alone. It stays only if it gets a link. */
async function withLinksFile<T>(
  path: string | undefined,
  work: (save: (made: LinksMade) => Promise<LinksMade>) => Promise<T>,
): Promise<T> {
  const file =
    path === undefined
      ? undefined
      : await open(path, 'wx', 0o600).catch(({ code }: NodeJS.ErrnoException) => {
          throw new OperatorError(
            code === 'EEXIST'
              ? `${path} exists, and may hold links. Name a new file.`
              : `Cannot write ${path}: ${code}`,
          );
        });
  let isUsed = false;
  try {
    return await work(async ({ csv = '', ...made }) => {
      if (made.warning) process.exitCode = 1;
      if (!file || made.made === 0) return made;
      await file.writeFile(csv).catch(({ code }: NodeJS.ErrnoException) => {
        throw new OperatorError(
          `The users are saved, but ${path} could not be written: ${code}. Run \`perennial users links --renew --links FILE\`.`,
        );
      });
      isUsed = true;
      return made;
    });
  } finally {
    await file?.close();
    if (path !== undefined && !isUsed) await rm(path, { force: true });
  }
}
