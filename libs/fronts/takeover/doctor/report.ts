/** The shape of `perennial doctor --json`. */
export interface Report {
  /** False if something blocks serving. */
  readonly ok: boolean;
  readonly summary?: Summary;
  readonly findings: Finding[];
}

export interface Finding {
  readonly severity: 'blocker' | 'warning' | 'note';
  readonly code: string;
  readonly client_id?: string;
  readonly message: string;
  readonly cure: string;
  /** A start would succeed, and still sign people out or give them what is not theirs. */
  readonly holds_up?: boolean;
}

export interface IssuedCounts {
  total: number;
  /** Readable, unexpired, and of an active client: these carry over. */
  live: number;
  expired: number;
  without_client: number;
  unreadable: number;
}

export interface PrincipalSummary {
  readonly name: string;
  /** Tokens and codes that have it. */
  readonly tokens: number;
  readonly is_written: boolean;
  /** A field whose source is null would stay empty. */
  readonly fields: readonly {
    readonly path: string;
    readonly type: string;
    readonly source: string | null;
  }[];
}

export interface RehearsalSummary {
  /** Sampled logins. */
  readonly tokens: number;
  /** Those that a refresh would leave as Spring has them. */
  readonly alike: number;
}

export interface Summary {
  readonly database: string;
  /** Only if it is the token store. Its index type is null while nothing says which. */
  readonly redis?: { readonly address: string; readonly prefix: string; readonly index_type: string | null };
  readonly time_zone: string;
  readonly users: 'built in' | 'external';
  readonly clients: { readonly table: string; readonly active: number; readonly archived: number };
  readonly access_tokens: IssuedCounts;
  readonly refresh_tokens: IssuedCounts;
  readonly codes: IssuedCounts;
  readonly spring_security: {
    readonly writes: string;
    readonly serial_version_uid: number;
    /** Rows by the release that wrote them. */
    readonly found: Record<string, number>;
  };
  /** The application's own. */
  readonly principal_classes: readonly PrincipalSummary[];
  readonly rehearsal: RehearsalSummary;
  readonly new_secrets: 'bcrypt' | '{bcrypt}';
  /** What `perennial migrate` would add, by table. */
  readonly pending: Record<string, string[]>;
}

export function blocker(code: string, message: string, cure: string): Finding {
  return { severity: 'blocker', code, message, cure };
}

export function warning(code: string, message: string, cure: string): Finding {
  return { severity: 'warning', code, message, cure };
}

export function holdUp(code: string, message: string, cure: string): Finding {
  return { ...warning(code, message, cure), holds_up: true };
}
