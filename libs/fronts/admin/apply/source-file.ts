import { once } from 'node:events';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import pLimit from 'p-limit';
import type { YamlReading } from '@perennial/formats/yaml';
import { decodeText, TextEncodingError } from '@perennial/platform/config';
import { parseJson } from '../http/json';
import { Problem } from '../http/problem';

export const MAX_FILE_BYTES = 8 * 1024 * 1024;
const READING = { timeoutMs: 30_000, heapMb: 768 };

const oneAtATime = pLimit(1);

/** A YAML or JSON file that knows on which line each of its fields stands. */
export class SourceFile {
  private constructor(
    readonly content: unknown,
    private readonly lines: ReadonlyMap<string, number>,
  ) {}

  static async read(bytes: Buffer): Promise<SourceFile> {
    if (bytes.length > MAX_FILE_BYTES) throw Problem.field('file', `is over ${MAX_FILE_BYTES} bytes`, 413);
    const text = textOf(bytes);
    const reading = await oneAtATime(() => readInThread(text));
    if ('problem' in reading) {
      const { problem: message, line } = reading;
      throw Problem.invalid([{ field: line === undefined ? 'file' : 'text', message, line }]);
    }
    return new SourceFile(parseJson(Buffer.from(reading.json)), reading.lines);
  }

  /** The same refusal, with a line for each field. One that is left out gets that of its client. */
  located(problem: Problem): Problem {
    if (!problem.errors) return problem;
    const lineOf = (path: string): number | undefined => {
      const parent = path.replace(/(\.[^.]*|\[\d+\])$/, '');
      return this.lines.get(path) ?? (parent === path ? undefined : lineOf(parent));
    };
    return Problem.invalid(
      problem.errors.map((error) => ({ ...error, line: lineOf(error.field) })),
      problem.status,
    );
  }
}

function textOf(bytes: Buffer): string {
  try {
    return decodeText(bytes);
  } catch (error) {
    throw error instanceof TextEncodingError ? Problem.field('file', error.message) : error;
  }
}

/** A megabyte of YAML takes most of a second, for which no login should wait. */
async function readInThread(text: string): Promise<YamlReading> {
  const thread = new Worker(join(__dirname, 'reading-thread.js'), {
    workerData: text,
    resourceLimits: { maxOldGenerationSizeMb: READING.heapMb },
  });
  try {
    const signal = AbortSignal.timeout(READING.timeoutMs);
    return ((await once(thread, 'message', { signal })) as [YamlReading])[0];
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    if (!['ABORT_ERR', 'ERR_WORKER_OUT_OF_MEMORY'].includes(code)) throw error;
    return { problem: 'has too many values or aliases to be read' };
  } finally {
    await thread.terminate();
  }
}
