import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterFile } from './clean-up';

export const ROOT = join(__dirname, '../..');

export const fixtureText = (name: string) => readFileSync(join(ROOT, 'test/fixtures', name), 'utf8');
export const recording = (name: string) => JSON.parse(fixtureText(`spring/${name}.json`));

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'perennial-'));
  afterFile(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export const inParallel = <T>(count: number, work: (index: number) => Promise<T>) =>
  Promise.all(Array.from({ length: count }, (_, index) => work(index)));

export const distinct = <T>(values: T[]) => [...new Set(values)];

const realNow = Date.now;

/** Sets the clock of in-process servers ahead, until the end of the test. */
export function travel(seconds: number) {
  jest.spyOn(Date, 'now').mockImplementation(() => realNow() + seconds * 1000);
}

/** Repeats an assertion until it holds. The limit only keeps a failure from hanging. */
export async function eventually<T>(assertion: () => Promise<T> | T) {
  for (let attempts = 1; ; attempts++) {
    try {
      return await assertion();
    } catch (error) {
      if (attempts === 200) throw error;
      await sleep(100);
    }
  }
}
