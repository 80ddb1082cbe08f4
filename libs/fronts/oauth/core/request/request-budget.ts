import type { IncomingMessage } from 'node:http';
import { heapShare } from '@perennial/platform/config';
import { OverloadedError } from '@perennial/platform/secrets';

const MB = 1024 * 1024;
/** Nearly every real request is smaller, with its URL and headers. */
const ORDINARY_BYTES = 8 * 1024;
/** What a parsed header or query parameter takes besides its text. */
const FIELD_BYTES = 64;
/** What any request takes while it waits: its socket, its objects and its promises. */
const WAITING_BYTES = 12 * 1024;

interface Room {
  free: number;
}

/**
 * The memory that the requests to some routes may hold, from their arrival to the end of their work. Large ones have
 * a room of their own, so that they cannot crowd out the others.
 */
export class RequestBudget {
  readonly ordinary: Room = { free: Math.min(heapShare(1 / 8), 128 * MB) };
  readonly large: Room = { free: 16 * MB };
}

/** One of each for the process, as they share its heap. Token checks are apart, so no flood of logins refuses them. */
export const BUDGETS = { tokenChecks: new RequestBudget(), general: new RequestBudget() };

/** One request's part of a budget. Release it when the work is done: a caller who hangs up frees nothing. */
export class Reservation {
  private size: number;
  private held?: { readonly room: Room; readonly bytes: number };

  constructor(
    private readonly budget: RequestBudget,
    message: IncomingMessage,
  ) {
    this.size = headSizeOf(message);
  }

  /** An ordinary request takes nothing until it is whole, or callers who never finish theirs could fill the room. */
  grow(bytes: number): void {
    this.size += bytes;
    if (this.size > ORDINARY_BYTES) this.take(this.budget.large, 'Too many large requests are under way');
  }

  /** The request is whole, and its work may begin. */
  complete(): void {
    if (!this.held) this.take(this.budget.ordinary, 'Too many requests are under way');
  }

  release(): void {
    if (this.held) this.held.room.free += this.held.bytes;
    this.held = undefined;
  }

  private take(room: Room, refusal: string): void {
    this.release();
    // One character outside Latin-1 makes a whole text take two bytes for each.
    const bytes = WAITING_BYTES + 2 * this.size;
    if (bytes > room.free) throw new OverloadedError(refusal);
    room.free -= bytes;
    this.held = { room, bytes };
  }
}

function headSizeOf({ url = '', rawHeaders }: IncomingMessage): number {
  let size = url.length + (rawHeaders.length / 2) * FIELD_BYTES;
  for (const text of rawHeaders) size += text.length;
  for (let at = url.indexOf('&'); at !== -1; at = url.indexOf('&', at + 1)) size += FIELD_BYTES;
  return size;
}
