import type { IncomingMessage } from 'node:http';
import type { FastifyRequest } from 'fastify';
import { errors } from '../errors';
import type { Reservation } from './request-budget';

const MAX_BODY_BYTES = 64 * 1024;
/** A chunk costs far more than its bytes, and a body can come one byte at a time. */
const MAX_CHUNKS = 32;
const NO_BODY = Buffer.alloc(0);

/** Not in `request.body`, which an application that embeds us may log. */
const bodies = new WeakMap<FastifyRequest, Buffer>();

/** Takes in the whole request, before any work on it. Throws if the budget has no room for it. */
export async function receive(request: FastifyRequest, reservation: Reservation): Promise<void> {
  const { raw } = request;
  const length = Number(raw.headers['content-length']);
  if (length > MAX_BODY_BYTES) throw errors.bodyTooLarge(MAX_BODY_BYTES);
  reservation.grow(0);
  bodies.set(request, await readBody(raw, reservation));
  reservation.complete();
}

/** What `receive` has read. */
export function bodyOf(request: FastifyRequest): Buffer {
  return bodies.get(request) ?? NO_BODY;
}

function readBody(message: IncomingMessage, reservation: Reservation): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    let chunks: Buffer[] = [];
    let size = 0;
    const refuse = (error: Error): void => {
      chunks = [];
      message.off('data', take);
      reject(error);
    };
    const take = (chunk: Buffer): void => {
      size += chunk.length;
      if (size > MAX_BODY_BYTES) return refuse(errors.bodyTooLarge(MAX_BODY_BYTES));
      try {
        reservation.grow(chunk.length);
      } catch (error) {
        return refuse(error as Error);
      }
      if (chunks.push(chunk) > MAX_CHUNKS) chunks = [Buffer.concat(chunks)];
    };
    const cutShort = (): void => refuse(errors.invalidRequest('The body was cut short'));
    // An application's own hook may have kept the request waiting until its caller had gone.
    if (message.destroyed) return cutShort();
    message.on('data', take);
    message.on('end', () => {
      resolve(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks));
      chunks = [];
    });
    message.on('error', cutShort);
  });
}
