import { groupBy, isAcknowledged } from './history';
import type { Mode, Operation } from './history';

/** Tokens that were handed out together or descend from one another. Sign-ins that share a token are one login. */
export interface Login {
  mode: Mode;
  /** The acknowledged sign-ins. */
  signIns: Operation[];
  /** All that gave or presented one of its tokens or codes. */
  operations: Operation[];
  /** All that an admin did to its user, its client, or the two together. */
  ofOwners: Operation[];
}

const ADMIN_KINDS = ['end-tokens', 'disable', 'enable', 'archive', 'restore', 'rotate-secret'];

const labelsIn = ({ token, code, access, refresh }: Operation) =>
  [token, code, access, refresh].filter((label) => label !== undefined);

/** Gives for each label one that stands for all that are connected with it. */
function connect(history: Operation[]) {
  const parents = new Map<string, string>();
  const rootOf = (label: string) => {
    while (parents.has(label)) label = parents.get(label)!;
    return label;
  };
  for (const operation of history) {
    const [first, ...others] = new Set(labelsIn(operation).map(rootOf));
    for (const other of others) parents.set(other, first);
  }
  return rootOf;
}

/** Finds the admin's operations that reach what this operation gave. */
export function ownersIn(history: Operation[]) {
  const byOwner = groupBy(
    history.filter(({ kind }) => ADMIN_KINDS.includes(kind)),
    ({ client, user }) => [client, user].join(),
  );
  return ({ client, user }: Operation) => {
    const owners = user
      ? [
          [client, ''],
          ['', user],
          [client, user],
        ]
      : [[client, '']];
    return owners.flatMap((owner) => byOwner.get(owner.join()) ?? []);
  };
}

export function loginsIn(history: Operation[]): Login[] {
  const [rootOf, ofOwners] = [connect(history), ownersIn(history)];
  const groups = groupBy(history, (operation) => labelsIn(operation).map(rootOf)[0]);
  return [...groups.values()].flatMap((operations) => {
    const signIns = operations.filter((each) => each.kind === 'login' && isAcknowledged(each));
    if (signIns.length === 0) return [];
    return { mode: signIns[0].mode!, signIns, operations, ofOwners: ofOwners(signIns[0]) };
  });
}
