import { COMMAND_LINE } from '@perennial/domain/events';
import { AdminModule, KeyAdmin } from '@perennial/fronts/admin';
import type { KeyList } from '@perennial/fronts/admin';
import { OperatorError } from '@perennial/platform/config';
import { NEEDS_UPGRADE, withModules, WRITES } from './command-context';
import type { DatabaseUse } from '../foundation';
import { print } from './output';

async function run(
  use: DatabaseUse,
  json: boolean | undefined,
  work: (keys: KeyAdmin) => Promise<KeyList>,
): Promise<void> {
  const list = await withModules([AdminModule], use, (context) => work(context.get(KeyAdmin)));
  if (json) return print(JSON.stringify(list, null, 2));
  if (list.items.length === 0) return print('There are no keys yet. The first start makes them.');
  for (const { kid, status, algorithm, signs_from, needed_until } of list.items)
    print(
      `${kid}  ${status.padEnd(7)}  ${algorithm}  ${needed_until ? `until ${needed_until}` : `signs from ${signs_from}`}`,
    );
}

export function listKeys({ json }: { json?: boolean }): Promise<void> {
  return run(NEEDS_UPGRADE, json, (keys) => keys.list());
}

export function rotateKeys({ json }: { json?: boolean }): Promise<void> {
  return run(WRITES, json, (keys) => keys.rotate(COMMAND_LINE));
}

export function revokeKey(
  kid: string | undefined,
  { all = false, force, json }: { all?: boolean; force?: boolean; json?: boolean },
): Promise<void> {
  if (all === (kid !== undefined)) throw new OperatorError('Name one key, or give --all.');
  if (force && !all) throw new OperatorError('--force goes with --all.');
  return run(WRITES, json, (keys) => keys.revoke(COMMAND_LINE, kid, force));
}
