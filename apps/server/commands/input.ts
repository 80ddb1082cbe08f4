import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { OperatorError } from '@perennial/platform/config';

/** A file, or with `-` standard input. */
export function readInput(path: string): Promise<Buffer> {
  return (path === '-' ? buffer(process.stdin) : readFile(path)).catch((error: NodeJS.ErrnoException) => {
    throw new OperatorError(`Cannot read ${path}: ${error.code}`);
  });
}
