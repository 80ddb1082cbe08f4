import { toJson } from '@perennial/fronts/admin';
import type { ApplyResult, Difference } from '@perennial/fronts/admin';

type Change = Difference['changes'][string];

const SIGNS = { create: '+', update: '~', prune: '-' };

/** JSON leaves some control characters as they are, and a terminal would obey them. */
const shown = (value: unknown): string =>
  toJson(value ?? null).replace(
    /[\p{Cc}\p{Cf}]/gu,
    (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`,
  );
const nameOf = (id: string): string => (/^[\p{L}\p{N}\p{P}\p{S}]+$/u.test(id) ? id : shown(id));

/** A diff by field, and a line that sums it up. */
export function formatApplied({
  dry_run,
  differences,
  unchanged,
  prunable,
  secrets,
  warning,
}: ApplyResult): string {
  const count = (action: Difference['action']): number =>
    differences.filter((each) => each.action === action).length;
  const [created, updated, pruned] = dry_run
    ? ['to create', 'to update', 'to prune']
    : ['created', 'updated', 'pruned'];
  const sum = `${count('create')} ${created}, ${count('update')} ${updated}, ${count('prune')} ${pruned}, ${unchanged.length} unchanged.`;
  const blocks = [
    differences.flatMap(linesOf),
    Object.entries(secrets).map(([id, secret]) => `The secret of ${nameOf(id)}, shown only now: ${secret}`),
    prunable.length > 0
      ? [`No longer in the file, and archived only with --prune: ${prunable.map(nameOf).join(', ')}`]
      : [],
    warning === undefined ? [] : [`${warning}.`],
    [differences.length === 0 ? 'No differences.' : dry_run ? `${sum} Nothing was changed.` : sum],
  ];
  return blocks
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.join('\n'))
    .join('\n\n');
}

function linesOf({ kind, id, action, changes }: Difference): string[] {
  const fields = Object.entries(changes).map(
    ([field, change]) => `    ${field}: ${inWords(change, action === 'create')}`,
  );
  return [`${SIGNS[action]} ${kind} ${nameOf(id)}`, ...fields];
}

function inWords({ from, to, redacted, names }: Change, isNew: boolean): string {
  if (redacted) return `(${isNew ? 'set' : 'changed'}${names ? `: ${names.map(nameOf).join(', ')}` : ''})`;
  return isNew ? shown(to) : `${shown(from)} -> ${shown(to)}`;
}
