/** The one catalogue of events, each with the level at which it is logged. */
export const EVENTS = {
  login_succeeded: 'info',
  login_failed: 'info',
  signed_out: 'info',
  throttled: 'info',
  password_changed: 'info',
  second_factor_added: 'info',
  second_factor_failed: 'info',
  second_factor_removed: 'info',
  recovery_code_used: 'info',
  client_authentication_failed: 'info',
  client_registered: 'info',
  device_approved: 'info',
  approval_withdrawn: 'info',
  token_issued: 'debug',
  token_revoked: 'info',
  code_replayed: 'info',
  refresh_token_reused: 'info',
} as const;

export type SecurityEvent = keyof typeof EVENTS;

/** An event has those that are known where it happens. None is ever a credential. */
export interface EventFields {
  readonly user_name?: string | null;
  readonly client_id?: string;
  readonly grant_type?: string;
  readonly address?: string;
  readonly user_agent?: string;
  readonly request_id?: string;
  readonly route?: string;
  /** Fixed text. */
  readonly reason?: string;
}

export type EventListener = (type: SecurityEvent, fields: EventFields) => void;
