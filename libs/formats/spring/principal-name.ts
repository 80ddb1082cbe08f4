import { collectionItems, JavaObject, mapEntries, scalarOf } from '@perennial/formats/java-serialization';
import type { FieldValue } from '@perennial/formats/java-serialization';
import { authenticationKey } from './keys';
import { USER } from './spring-classes';
import type { OAuth2Request } from './types';
import { AmbiguousUserError } from './unreadable-blob-error';

/** What the columns beside a BLOB say about its user. */
export interface NameEvidence {
  /** Shown by other means to be what `getName()` returned. */
  readonly provenName?: string;
  readonly userName?: string | null;
  readonly authenticationId?: string | null;
  /** What an earlier reading concluded, possibly from a row that is gone by now. */
  readonly derivedName?: string | null;
}

interface Leaf {
  readonly path: readonly string[];
  readonly text: string;
}

export const NAME_FIELD = /^(user_?name|login(_?name|_?id)?|(user_?)?account(_?name)?)$/i;
/** Fields that lead to somebody else's user object. */
export const OTHER_PERSON =
  /^(created?|updated?|(last_?)?modified|invited|approved)_?by|creator|manager|parent|owner|leader|supervisor|referrer|inviter/i;
const MAX_VISITS = 2000;
const MAX_CANDIDATES = 50;

/**
 * Works out what `Authentication.getName()` returned. For an application's own principal class that was a
 * method, which a stream does not hold. The strongest evidence wins, and doubt is an error.
 */
export function inferName(
  user: JavaObject,
  request: OAuth2Request,
  evidence: NameEvidence,
  configuredPath?: string,
): string {
  const principal = user.get('principal') ?? user;
  const leaves = leavesOf(principal);
  const column = evidence.userName ?? undefined;
  const fromFields = nameFieldValues(leaves);
  const name =
    evidence.provenName ??
    provenByKey([column, ...leaves.map(({ text }) => text)], request, evidence) ??
    leaves.find(({ path }) => path.join('.') === configuredPath)?.text ??
    evidence.derivedName ??
    (column === undefined ? onlyCandidate(fromFields, request) : uncontradicted(column, leaves, fromFields));
  if (name !== undefined) return name;
  throw new AmbiguousUserError(
    principal instanceof JavaObject ? principal.javaClass.name : 'principal',
    request.clientId,
  );
}

/** Every text in a principal that its name could be. */
export function nameCandidates(user: JavaObject, request: OAuth2Request): string[] {
  const texts = leavesOf(user.get('principal') ?? user).map(({ text }) => text);
  return [...new Set([request.parameters.get('username') ?? [], texts].flat())].slice(0, MAX_CANDIDATES);
}

/** The name of a principal that is a string, a number or Spring's own `User`. */
export function plainName(principal: FieldValue | undefined): string | undefined {
  const isUser = principal instanceof JavaObject && principal.javaClass.name === USER.name;
  const name = scalarOf(isUser ? principal.get('username') : principal);
  return name === undefined ? undefined : String(name);
}

function provenByKey(
  candidates: (string | undefined)[],
  { clientId, scope }: OAuth2Request,
  { authenticationId }: NameEvidence,
): string | undefined {
  if (!authenticationId) return undefined;
  return candidates.find(
    (name) => name !== undefined && authenticationKey(name, clientId, scope) === authenticationId,
  );
}

/** Spring wrote the name into the column, but a narrow character set may have turned it into question marks. */
function uncontradicted(column: string, leaves: Leaf[], fromFields: string[]): string | undefined {
  if (leaves.some(({ text }) => text === column)) return column;
  return fromFields.length === 0 && !column.includes('?') ? column : undefined;
}

function onlyCandidate(candidates: string[], request: OAuth2Request): string | undefined {
  if (candidates.length === 1) return candidates[0];
  return candidates.find((name) => name === request.parameters.get('username'));
}

function nameFieldValues(leaves: Leaf[]): string[] {
  const named = leaves.filter(
    ({ path }) => NAME_FIELD.test(path.at(-1) ?? '') && !path.some((field) => OTHER_PERSON.test(field)),
  );
  return [...new Set(named.map(({ text }) => text))];
}

/** The single values reachable through fields and maps. Lists hold other things than the user, and are skipped. */
function leavesOf(principal: FieldValue): Leaf[] {
  const leaves: Leaf[] = [];
  const seen = new Set<JavaObject>();
  const queue: [path: string[], value: FieldValue][] = [[[], principal]];
  for (const [path, value] of queue) {
    const scalar = scalarOf(value);
    if (scalar !== undefined) {
      if (scalar !== '' && typeof scalar !== 'boolean') leaves.push({ path, text: String(scalar) });
    } else if (value instanceof JavaObject && !seen.has(value) && !collectionItems(value)) {
      seen.add(value);
      for (const [key, item] of mapEntries(value) ?? value.entries()) {
        if (typeof key === 'string' && queue.length < MAX_VISITS) queue.push([[...path, key], item]);
      }
    }
  }
  return leaves;
}

/** Whether a field of this name may be the user's own name, unlike `createBy`. */
export function isNameField(name: string): boolean {
  return NAME_FIELD.test(name) && !OTHER_PERSON.test(name);
}
