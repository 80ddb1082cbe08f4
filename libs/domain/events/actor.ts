/** Who has made a change. */
export interface Actor {
  readonly clientId: string;
  readonly userName: string | null;
  /** The narrow admin scopes by which they have been let in. Missing for full power. */
  readonly limitedTo?: readonly string[];
  /** Throws if the token behind the request has lost its power since the request came in. */
  readonly confirm?: () => Promise<unknown>;
}

export const COMMAND_LINE: Actor = { clientId: '(command line)', userName: null };
export const FIRST_START: Actor = { clientId: '(first start)', userName: null };
export const UPGRADE: Actor = { clientId: '(upgrade)', userName: null };
export const SELF_REGISTRATION: Actor = { clientId: '(self-registration)', userName: null };
export const PURGE: Actor = { clientId: '(purge)', userName: null };
