export interface DeliveryLimits {
  /** For one attempt. */
  readonly timeoutMs: number;
  /** To how many destinations an instance sends at once. No kind takes another's places. */
  readonly destinations: number;
}

/** Ties those who add a kind of message to its handler. The payload is stored as JSON, and so must hold no secret. */
export class MessageKind<Payload> {
  /** Only its type exists. */
  declare readonly payload: Payload;

  constructor(
    /** It is stored, so it stays the same across releases. */
    readonly name: string,
    /** For how long a message is tried. */
    readonly lifetimeMs: number,
    readonly limits: DeliveryLimits = { timeoutMs: 5000, destinations: 8 },
  ) {}
}

export interface Message<Payload> {
  /** Whom it is for, such as a client's id. One that does not answer holds up no other. */
  readonly destination: string;
  readonly payload: Payload;
}

export interface Delivery<Payload> extends Message<Payload> {
  /** Counted from 1. */
  readonly attempt: number;
  /** Aborts when the time is up or the server stops. */
  readonly signal: AbortSignal;
  /** Aborts only when the server stops, which is no fault of the destination. */
  readonly stop: AbortSignal;
}

export interface MessageHandler<Payload> {
  /** Throws to have it tried again, and the error's message is logged. It may get a message twice, and in any order. */
  deliver(delivery: Delivery<Payload>): Promise<void>;
}
