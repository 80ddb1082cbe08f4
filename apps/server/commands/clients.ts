import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { COMMAND_LINE } from '@perennial/domain/events';
import { ClientTransfer, parseJson, toJson } from '@perennial/fronts/admin';
import { OperatorError } from '@perennial/platform/config';
import { ADMIN_MODULES, READS, NEEDS_UPGRADE, withModules, WRITES } from './command-context';
import { print } from './output';

export async function exportClients({ withHashes }: { withHashes?: boolean }): Promise<void> {
  print(
    toJson(
      await withModules(ADMIN_MODULES, READS, (context) => context.get(ClientTransfer).export(withHashes)),
      2,
    ),
  );
}

export async function importClients(path: string, { dryRun = false }: { dryRun?: boolean }): Promise<void> {
  const bytes = await (path === '-' ? buffer(process.stdin) : readFile(path)).catch(
    (error: NodeJS.ErrnoException) => {
      throw new OperatorError(`Cannot read ${path}: ${error.code}`);
    },
  );
  const file = parseJson(bytes);
  const use = dryRun ? NEEDS_UPGRADE : WRITES;
  print(
    toJson(
      await withModules(ADMIN_MODULES, use, (context) =>
        context.get(ClientTransfer).import(COMMAND_LINE, file, dryRun),
      ),
      2,
    ),
  );
}
