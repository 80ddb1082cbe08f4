import { COMMAND_LINE } from '@perennial/domain/events';
import { ClientTransfer, FileExport, parseJson, toJson } from '@perennial/fronts/admin';
import { ADMIN_MODULES, READS, NEEDS_UPGRADE, withModules, WRITES } from './command-context';
import { readInput } from './input';
import { print } from './output';

export async function exportClients({
  withHashes,
  forApply,
}: {
  withHashes?: boolean;
  forApply?: boolean;
}): Promise<void> {
  if (forApply)
    return print(
      (
        await withModules(ADMIN_MODULES, READS, (context) => context.get(FileExport).asYaml(COMMAND_LINE))
      ).trimEnd(),
    );
  print(
    toJson(
      await withModules(ADMIN_MODULES, READS, (context) => context.get(ClientTransfer).export(withHashes)),
      2,
    ),
  );
}

export async function importClients(path: string, { dryRun = false }: { dryRun?: boolean }): Promise<void> {
  const file = parseJson(await readInput(path));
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
