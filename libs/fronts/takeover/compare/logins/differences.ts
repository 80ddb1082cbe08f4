import { stringify } from 'lossless-json';
import { STEPS } from '../report';
import type { Case, Difference, LoginReport, Step } from '../report';
import { adviceFor } from './cures';
import { mismatches } from './mismatches';
import type { Mismatch } from './mismatches';
import type { Observation } from './observation';
import type { Routes } from './plan';
import type { Secrets } from './secrets';

/** In these, a refusal is an answer like any other. */
const MAY_BE_REFUSED: readonly Step[] = [
  'wrong password',
  'check without credentials',
  'login without the extra parameters',
];

/** Where the first differs, so must the others. */
const CONSEQUENCES = new Map([
  ['format', ['header', 'claims']],
  ['principal.class', ['principal.fields']],
  ['authority_classes', ['authority_fields']],
  ['authorities', ['authority_fields']],
]);

const isYardstick = ({ server, issuer }: Observation): boolean => server === 'Spring' && issuer === 'Spring';

function caseOf({ server, issuer }: Observation): Case {
  if (server === 'Spring') return "Spring with Perennial's token";
  return issuer === 'Spring' ? "Perennial with Spring's token" : 'Perennial';
}

/** Holds every observation against what Spring did with its own token. No secret is left in the result. */
export function judge(observations: readonly Observation[], routes: Routes, secrets: Secrets): LoginReport {
  const compared = new Set<Step>();
  const remarks: string[] = [];
  const differences = new Map<string, Difference>();
  const add = (step: Step, where: Case, mismatch: Mismatch): void => {
    const advice = adviceFor({ ...mismatch, step, case: where }, routes);
    const key = stringify([mismatch, advice]) ?? '';
    const difference = differences.get(key) ?? { ...mismatch, ...advice, seen: [] };
    difference.seen.push({ step, case: where });
    differences.set(key, difference);
  };

  for (const step of STEPS) {
    const all = observations.filter((each) => each.step === step);
    const others = all.filter((each) => !isYardstick(each));
    // Without one of its own, Spring's sign-out of Perennial's token has to do.
    const yardstick =
      all.find(isYardstick) ?? all.find(({ server }) => step === 'sign-out' && server === 'Spring');
    if (!yardstick) continue;
    if (yardstick.refusal === undefined || MAY_BE_REFUSED.includes(step)) {
      if (others.length > 0 && !all.every(({ facts }) => facts.format === 'opaque')) compared.add(step);
      for (const other of others)
        for (const mismatch of mismatchesOf(yardstick, other, secrets)) add(step, caseOf(other), mismatch);
    } else if (step.startsWith('stored')) {
      add(step, "Perennial with Spring's token", { field: 'store', spring: 'issued', found: 'not found' });
    } else {
      remarks.push(`Not compared: ${step}, as Spring itself answers ${secrets.inText(yardstick.refusal)}.`);
    }
  }
  return {
    compared: STEPS.filter((step) => compared.has(step)),
    differences: [...differences.values()],
    remarks,
  };
}

function mismatchesOf(spring: Observation, other: Observation, secrets: Secrets): Mismatch[] {
  const outcomeOf = ({ refusal }: Observation): string =>
    refusal === undefined ? 'accepted' : `refused: ${secrets.inText(refusal)}`;
  // Then all fields differ, and say nothing.
  if ((spring.refusal === undefined) !== (other.refusal === undefined))
    return [{ field: 'outcome', spring: outcomeOf(spring), found: outcomeOf(other) }];
  const found = mismatches(secrets.inValue(spring.facts), secrets.inValue(other.facts));
  const consequences = found.flatMap(({ field }) => CONSEQUENCES.get(field) ?? []);
  return found.filter(({ field }) => !consequences.some((start) => field.startsWith(start)));
}
