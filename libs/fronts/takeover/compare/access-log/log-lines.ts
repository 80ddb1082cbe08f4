import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { OperatorError } from '@perennial/platform/config';

/** No server takes a request this long, so the rest of such a line is dropped. */
const MAX_LINE_LENGTH = 64 * 1024;

/** The lines of a file or of `-`, standard input, in constant memory. It may be gzipped, and UTF-8 or UTF-16. */
export async function* logLines(file: string): AsyncIterable<string[]> {
  let rest = '';
  try {
    for await (const text of decoded(file === '-' ? process.stdin : createReadStream(file))) {
      const lines = (rest + text).split(/[\r\n]+/);
      rest = lines.pop()?.slice(0, MAX_LINE_LENGTH) ?? '';
      yield lines;
    }
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    throw new OperatorError(
      `Cannot read ${file}: ${code.startsWith('Z_') ? 'its gzip data is damaged or cut short' : code}`,
    );
  }
  yield [rest];
}

async function* decoded(source: AsyncIterable<Buffer>): AsyncIterable<string> {
  const [start, bytes] = await peek(source);
  if (start[0] === 0x1f && start[1] === 0x8b) {
    // An error also ends the iteration, and is thrown there.
    yield* decoded(pipeline(bytes, createGunzip(), () => undefined));
    return;
  }
  const decoder = new TextDecoder(encodingOf(start));
  for await (const chunk of bytes) yield decoder.decode(chunk, { stream: true });
}

/** PowerShell's `>` writes UTF-16. What counts in a line is ASCII, so any other encoding reads as UTF-8. */
function encodingOf([first, second]: Buffer): string {
  if (first === 0xff || (first !== 0 && second === 0)) return 'utf-16le';
  return first === 0xfe || (first === 0 && second !== 0) ? 'utf-16be' : 'utf-8';
}

/** A pipe cannot be read twice. */
async function peek(source: AsyncIterable<Buffer>): Promise<[start: Buffer, whole: AsyncIterable<Buffer>]> {
  const chunks = source[Symbol.asyncIterator]();
  const first = await chunks.next();
  const start = first.done ? Buffer.alloc(0) : first.value;
  async function* whole(): AsyncIterable<Buffer> {
    yield start;
    yield* { [Symbol.asyncIterator]: () => chunks };
  }
  return [start, whole()];
}
