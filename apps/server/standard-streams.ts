import { closeSync } from 'node:fs';
import { isatty } from 'node:tty';
import { surviveErrorsOf } from '@perennial/platform/observability';

/** For the last lines to be read. */
const LAST_OUTPUT_MS = 2000;

/** A server outlives a full disk, a closed pipe or a terminal. Other commands must fail with their output. */
export function outliveStandardStreams(): void {
  for (const stream of [process.stdout, process.stderr]) surviveErrorsOf(stream);
  const terminals = [0, 1, 2].filter((fd) => isatty(fd));
  // Node restores a terminal's settings at the exit, and aborts if it has gone.
  process.once('exit', () => terminals.filter((fd) => !isatty(fd)).forEach((fd) => closeSync(fd)));
}

/** The exit waits until the output has been read, which on some pipes is never. */
export function limitWaitForOutput(): void {
  setTimeout(() => process.exit(), LAST_OUTPUT_MS).unref();
}
