import { groupBy, isAcknowledged, isInvalidGrant } from './history';
import type { Operation } from './history';
import { loginsIn, ownersIn } from './logins';
import type { Login } from './logins';
import { certainEndings, isSweep, mayBeDead, whyDead } from './rules';

export interface Violation {
  rule:
    | 'an ended token passed'
    | 'a live token was refused'
    | 'a code worked twice'
    | 'an ended code worked'
    | 'a server error'
    | 'an instance crashed'
    | 'an instance did not recover';
  /** The operation that shows it. */
  witness: Operation;
  /** The operation that forbids it. */
  cause?: Operation;
  login?: Login;
}

/** Whether an operation found its login alive. Undefined if it does not tell. */
function foundAlive(operation: Operation) {
  const { kind, active } = operation;
  if (kind === 'probe') return active;
  if (kind === 'refresh' && isInvalidGrant(operation)) return false;
  return (kind === 'login' || kind === 'refresh') && isAcknowledged(operation) ? true : undefined;
}

/** Gives only the first violation, as later ones follow from it. */
function judgeLogin(login: Login) {
  const endings = certainEndings(login);
  let violation: Violation | undefined;
  let [hadToLive, hadToBeDead] = [false, false];
  for (const witness of login.operations) {
    const isAlive = foundAlive(witness);
    if (isAlive === undefined) continue;
    const cause = whyDead(login, endings, witness);
    if (cause) {
      // A replaced token is dead, but its login is not.
      hadToBeDead ||= cause.kind !== 'refresh' || endings.includes(cause);
      if (isAlive) violation ??= { rule: 'an ended token passed', witness, cause, login };
    } else if (witness.kind !== 'login' && !mayBeDead(login, witness)) {
      hadToLive = true;
      if (!isAlive) violation ??= { rule: 'a live token was refused', witness, login };
    }
  }
  return { violation, hadToLive, hadToBeDead };
}

function judgeCodes(history: Operation[]): Violation[] {
  const ofOwners = ownersIn(history);
  const byCode = groupBy(history.filter(isAcknowledged), ({ code }) => code);
  return [...byCode.values()].flatMap(([given, first, second]): Violation[] => {
    if (second) return [{ rule: 'a code worked twice', witness: second, cause: first }];
    if (!first) return [];
    const cause = ofOwners(given).find(
      (each) => isSweep(each) && isAcknowledged(each) && given.end < each.start && each.end < first.start,
    );
    return cause ? [{ rule: 'an ended code worked', witness: first, cause }] : [];
  });
}

function judgeService(witness: Operation): Violation[] {
  const { kind, status = 0 } = witness;
  if (status >= 500 && status !== 503) return [{ rule: 'a server error', witness }];
  if (kind === 'crash') return [{ rule: 'an instance crashed', witness }];
  if (kind === 'recover' && !isAcknowledged(witness))
    return [{ rule: 'an instance did not recover', witness }];
  return [];
}

/** Takes operations in the order of their ends. Also counts the logins of which only one answer was right. */
export function judge(history: Operation[]) {
  const logins = loginsIn(history).map(judgeLogin);
  return {
    violations: [
      ...logins.flatMap(({ violation }) => violation ?? []),
      ...judgeCodes(history),
      ...history.flatMap(judgeService),
    ],
    hadToLive: logins.filter(({ hadToLive }) => hadToLive).length,
    hadToBeDead: logins.filter(({ hadToBeDead }) => hadToBeDead).length,
  };
}
