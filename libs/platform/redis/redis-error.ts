import { DatabaseUnavailableError } from '@perennial/platform/database';

/** Whatever goes wrong with Redis, nothing is known of the token, and the caller should try again. */
export class RedisUnavailableError extends DatabaseUnavailableError {}

/** By what Redis answers. Its own words are never passed on, since they may quote a key, and so a token. */
const EXPLANATIONS: [answer: RegExp, code: string, explanation: string][] = [
  [/\bREADONLY\b/, 'READONLY', 'is a read-only replica'],
  [/\bLOADING\b/, 'LOADING', 'is loading its data'],
  [/\bMASTERDOWN\b/, 'MASTERDOWN', 'is a replica that has lost its master'],
  [/\bNOREPLICAS\b/, 'NOREPLICAS', 'has too few replicas to take writes'],
  [/\bMISCONF\b/, 'MISCONF', 'takes no writes, as it cannot save to disk'],
  [/\bOOM\b/, 'OOM', 'is out of memory'],
  [/^BUSY\b/, 'BUSY', 'is busy with a script'],
  [/^NOAUTH\b/, 'NOAUTH', 'needs a password'],
  [/^WRONGPASS\b|invalid password/, 'WRONGPASS', 'refused the user name or password'],
  [
    /\bNOPERM\b|\bACL\b|can't (access|run)/,
    'NOPERM',
    'denies this user a command or a key; see docs/redis.md',
  ],
  [/^DENIED\b/, 'DENIED', 'is in protected mode'],
  [/DB index/, 'DATABASE', 'has no database of this number'],
  [
    /^(MOVED|ASK|CROSSSLOT|CLUSTERDOWN)\b|cluster mode/,
    'CLUSTER',
    'is a Redis Cluster, which is not supported: the keys of one token lie in different slots, so no change could be atomic',
  ],
  [/max number of clients/, 'CLIENTS', 'takes no more connections'],
  [/unknown command/, 'COMMAND', 'lacks a command that is needed; see docs/redis.md'],
];

const UNTRUSTED = /SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY)|ALTNAME_INVALID/;
const TRUST_CURE =
  "Name its certificate or authority in the URL's ssl-ca. sslMode=VERIFY_CA leaves out the check of its name, and sslMode=REQUIRED every check";

export function explain(error: unknown): RedisUnavailableError {
  if (error instanceof RedisUnavailableError) return error;
  const { name, message, code } = error as NodeJS.ErrnoException;
  const known = EXPLANATIONS.find(([answer]) => answer.test(message));
  if (known) return new RedisUnavailableError(`Redis ${known[2]}`, known[1]);
  if (name === 'ReplyError') {
    const word = /^[A-Z]{2,20}\b/.exec(message)?.[0] ?? 'ERR';
    return new RedisUnavailableError(`Redis answered ${word}`, word);
  }
  const cure = UNTRUSTED.test(code ?? '') ? `. ${TRUST_CURE}` : '';
  return new RedisUnavailableError(
    `Redis cannot be reached: ${code ? message || code : 'the connection closed'}${cure}`,
    code,
  );
}

/** For a command that hosted servers and ACLs often withhold. Undefined if this one does. */
export function ifAllowed<T>(reply: Promise<T>): Promise<T | undefined> {
  return reply.catch((error: unknown) => {
    if (['NOPERM', 'COMMAND', 'ERR'].includes(explain(error).code)) return undefined;
    throw error;
  });
}
