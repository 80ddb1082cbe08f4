import type { IncomingMessage } from 'node:http';
import { errors } from '../errors';

export const MAX_BODY_BYTES = 64 * 1024;

export function readBody(message: IncomingMessage): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const tooLarge = (): void => reject(errors.bodyTooLarge(MAX_BODY_BYTES));
    if (Number(message.headers['content-length']) > MAX_BODY_BYTES) return tooLarge();
    const chunks: Buffer[] = [];
    let size = 0;
    message.on('data', (chunk: Buffer) =>
      (size += chunk.length) > MAX_BODY_BYTES ? tooLarge() : chunks.push(chunk),
    );
    message.on('end', () => resolve(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks)));
    message.on('error', () => reject(errors.invalidRequest('The body was cut short')));
  });
}
