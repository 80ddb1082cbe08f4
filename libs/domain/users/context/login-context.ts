import { isHiddenParameter } from '@perennial/platform/config';

/** What a source may go by, besides the name, to tell whom a login means. */
export interface LoginContext {
  /** Missing where no app is asking, as on the bare login page. */
  readonly clientId?: string;
  readonly parameters: ReadonlyMap<string, string>;
}

/**
 * The part of a context that a look-up has read, as a sorted query string: `client_id=shop&param.tenant=7`. What was read
 * and not given has an empty value. Any context that agrees with it leads to the same user.
 */
export type UsedContext = string;

export const NO_CONTEXT: LoginContext = { parameters: new Map() };

/** Every token keeps these, and they are about the request more than about its user. */
export const STANDARD_PARAMETERS: readonly string[] = [
  'grant_type',
  'response_type',
  'client_id',
  'scope',
  'username',
  'redirect_uri',
];

/** Stands, as a parameter that was not given, for all others: the source has walked through them, and would have seen any. */
export const ANY_OTHER = '*';

const MAY_BE_CREDENTIAL = /^(code|key|uuid|pin|ticket|sign(ature)?)$|captcha|sms|verif|valid|token|otp/i;
const CLIENT = 'client_id';
const PARAMETER = 'param.';

/** All that a walk shows must be stored, or a refresh could find somebody else. So it shows nothing like a credential. */
export function isShownInWalk(name: string): boolean {
  return name !== ANY_OTHER && !isHiddenParameter(name) && !MAY_BE_CREDENTIAL.test(name);
}

export function usedContextOf({ clientId, parameters }: LoginContext): UsedContext | undefined {
  const pairs = new URLSearchParams(
    [...parameters].map(([name, value]): [string, string] => [PARAMETER + name, value]),
  );
  if (clientId !== undefined) pairs.set(CLIENT, clientId);
  pairs.sort();
  return pairs.size > 0 ? pairs.toString() : undefined;
}

export function contextIn(used: UsedContext | null | undefined): LoginContext {
  if (!used) return NO_CONTEXT;
  const pairs = new URLSearchParams(used);
  const parameters = [...pairs].flatMap(([key, value]) =>
    key.startsWith(PARAMETER) ? [[key.slice(PARAMETER.length), value] as const] : [],
  );
  return { clientId: pairs.get(CLIENT) ?? undefined, parameters: new Map(parameters) };
}

export function agrees(used: UsedContext | undefined, { clientId = '', parameters }: LoginContext): boolean {
  const read = contextIn(used);
  const isUnseen = ([name, value]: [string, string]): boolean =>
    value !== '' && !read.parameters.has(name) && !STANDARD_PARAMETERS.includes(name) && isShownInWalk(name);
  return (
    (read.clientId ?? clientId) === clientId &&
    [...read.parameters].every(([name, value]) => (parameters.get(name) ?? '') === value) &&
    !(read.parameters.has(ANY_OTHER) && [...parameters].some(isUnseen))
  );
}

/** Whether one client may have several users of a name. */
export function goesByParameters(used: UsedContext | undefined): boolean {
  return [...contextIn(used).parameters.keys()].some((name) => name !== 'client_id' && name !== 'username');
}

/** Without the client, which a token has anyway. */
export function usedParametersOf(used: UsedContext | undefined): UsedContext | undefined {
  return used && usedContextOf({ parameters: contextIn(used).parameters });
}

/** The installation's own parameters that a look-up has read, given or not: they tell namesakes of one app apart. */
export function ownParametersOf(used: UsedContext | undefined): [name: string, value: string][] {
  return [...contextIn(used).parameters].filter(([name]) => !STANDARD_PARAMETERS.includes(name));
}

export function givenParametersOf(used: UsedContext | undefined): [name: string, value: string][] {
  return ownParametersOf(used).filter(([, value]) => value !== '');
}
