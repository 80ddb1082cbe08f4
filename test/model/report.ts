import { groupBy } from './history';
import type { Operation } from './history';
import type { Violation } from './judge';

const EXAMPLES_OF_A_KIND = 2;
const LINES_BEFORE = 30;
const LINES_AFTER = 4;

const byStart = (a: Operation, b: Operation) => a.start - b.start;

function lineOf(operation: Operation) {
  const { start, end, instance, kind, detail, client, user, token, code } = operation;
  const { outcome, status, error, access, refresh, active } = operation;
  const times = [start, end].map((time) => (time / 1000).toFixed(3)).join('-');
  const state = active === undefined ? undefined : active ? 'active' : 'inactive';
  const words = [times, instance, kind, detail, client, user, token, code];
  return [...words, '->', outcome, status, error, access, refresh, state].filter(Boolean).join(' ');
}

function concerning({ witness, login }: Violation, history: Operation[]) {
  if (login) return login.operations;
  if (witness.code) return history.filter(({ code }) => code === witness.code);
  const failures = history.filter(
    ({ instance, outcome, end }) =>
      instance === witness.instance && outcome === 'unknown' && end <= witness.end,
  );
  return failures.slice(-LINES_AFTER);
}

/** The login's and its owners' operations, and the faults, around the violation. */
function storyOf(violation: Violation, history: Operation[]) {
  const { witness, cause, login } = violation;
  const since = login?.signIns[0].start ?? cause?.start ?? witness.start;
  const related = [
    ...concerning(violation, history),
    ...[...(login?.ofOwners ?? []), ...history.filter(({ kind }) => kind === 'fault')].filter(
      ({ end }) => end > since - 3000,
    ),
  ];
  const shown = new Set([
    ...related
      .filter(({ start }) => start <= witness.start)
      .sort(byStart)
      .slice(-LINES_BEFORE),
    ...related
      .filter(({ start }) => start > witness.start)
      .sort(byStart)
      .slice(0, LINES_AFTER),
    ...[login?.signIns[0], cause, witness].filter((each) => each !== undefined),
  ]);
  const markOf = (operation: Operation) => (operation === witness ? '!' : operation === cause ? '*' : ' ');
  return [...shown].sort(byStart).map((operation) => `  ${markOf(operation)} ${lineOf(operation)}`);
}

function kindOf({ rule, cause }: Violation) {
  if (!cause) return rule;
  const target = cause.kind === 'revoke' ? ` of ${cause.token?.replace(/\d+$/, '')} token` : '';
  return `${rule} after ${cause.kind}${target}`;
}

/** Empty if there is nothing to report. */
export function report(seed: number, violations: Violation[], history: Operation[]) {
  return [...groupBy(violations, kindOf)]
    .flatMap(([kind, found]) => [
      `MODEL_SEED=${seed}: ${kind} (${found.length}). ! shows it, and * forbids it.`,
      ...found.slice(0, EXAMPLES_OF_A_KIND).flatMap((violation) => [...storyOf(violation, history), '']),
    ])
    .join('\n');
}
