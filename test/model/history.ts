/** Whether a client's logins share a token, have their own, or also rotate their refresh tokens. */
export type Mode = 'shared' | 'per-login' | 'rotating';

/** A refusal is a 4xx. After any other failure, the operation may or may not take effect. */
export type Outcome = 'acknowledged' | 'refused' | 'unknown';

export type Kind =
  | 'add-client'
  | 'add-user'
  | 'authorize'
  | 'login'
  | 'refresh'
  | 'probe'
  | 'revoke'
  | 'end-tokens'
  | 'disable'
  | 'enable'
  | 'archive'
  | 'restore'
  | 'rotate-secret'
  | 'fault'
  | 'recover'
  | 'crash';

/** Times are milliseconds since the run began. Tokens and codes appear only as labels. */
export interface Operation {
  kind: Kind;
  start: number;
  end: number;
  outcome: Outcome;
  instance?: string;
  /** Missing if no answer came. */
  status?: number;
  error?: string;
  /** A login's grant, or a fault's name. */
  detail?: string;
  client?: string;
  mode?: Mode;
  user?: string;
  /** The token that was presented. */
  token?: string;
  /** The code that was given or presented. */
  code?: string;
  /** The tokens that were given. */
  access?: string;
  refresh?: string;
  /** What a probe was told. */
  active?: boolean;
}

export const isAcknowledged = ({ outcome }: Operation) => outcome === 'acknowledged';

/** The server said that the refresh token or code is no good, as opposed to the client's secret. */
export const isInvalidGrant = ({ error }: Operation) => error === 'invalid_grant';

/** The last moment at which an operation can take effect. */
export const settledAt = ({ outcome, end }: Operation) => (outcome === 'unknown' ? Infinity : end);

export function groupBy<Item, Key>(items: Item[], keyOf: (item: Item) => Key | undefined) {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (key === undefined) continue;
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push(item);
  }
  return groups;
}

export class History {
  /** In the order of their ends. */
  readonly operations: Operation[] = [];
  private readonly labels = new Map<string, string>();
  private readonly origin = performance.now();

  now() {
    return performance.now() - this.origin;
  }

  /** Records an operation that has just ended. */
  add(operation: Omit<Operation, 'end'>) {
    const ended = { ...operation, end: this.now() };
    this.operations.push(ended);
    return ended;
  }

  /** A value keeps the label that it was first given. */
  label(value: string | undefined, prefix = 'token') {
    if (value === undefined) return undefined;
    if (!this.labels.has(value)) this.labels.set(value, `${prefix}${this.labels.size}`);
    return this.labels.get(value);
  }
}
