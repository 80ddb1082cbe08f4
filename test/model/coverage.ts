import { groupBy, isAcknowledged } from './history';
import type { Operation } from './history';

/** A run with less than this has shown too little to pass. */
const MINIMUM = {
  'login password': 40,
  'login authorization_code': 1,
  'login client_credentials': 2,
  'refresh shared': 3,
  'refresh per-login': 3,
  'refresh rotating': 3,
  revoke: 5,
  'end-tokens by user': 1,
  'end-tokens by client': 1,
  'end-tokens by both': 1,
  disable: 1,
  archive: 1,
  'rotate-secret': 1,
  'logins that had to live': 20,
  'logins that had to be dead': 20,
};

const nameOf = ({ kind, detail, mode }: Operation) =>
  [kind, kind === 'refresh' ? mode : detail].filter(Boolean).join(' ');

/** Counts the acknowledged operations, and says of which there were too few. */
export function coverageOf(history: Operation[], verdict: { hadToLive: number; hadToBeDead: number }) {
  const acknowledged = groupBy(
    history.filter((operation) => isAcknowledged(operation) && operation.kind !== 'fault'),
    nameOf,
  );
  const counts: Record<string, number> = {
    ...Object.fromEntries([...acknowledged].map(([name, { length }]) => [name, length])),
    'unknown outcomes': history.filter(({ outcome }) => outcome === 'unknown').length,
    'logins that had to live': verdict.hadToLive,
    'logins that had to be dead': verdict.hadToBeDead,
  };
  const tooFew = Object.entries(MINIMUM)
    .filter(([name, minimum]) => (counts[name] ?? 0) < minimum)
    .map(([name, minimum]) => `${name}: ${counts[name] ?? 0} of ${minimum}`);
  return { counts, tooFew };
}
