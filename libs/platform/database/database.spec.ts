import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DeadlockError, DuplicateKeyError } from './errors';
import { openDatabase } from './open-database';

async function attemptsUntil(wins: number, error: Error, timeoutMs: number) {
  const folder = mkdtempSync(join(tmpdir(), 'perennial-'));
  const database = await openDatabase({
    target: { dialect: 'sqlite', path: join(folder, 'db') },
    entities: [],
    timeoutMs,
  });
  let attempts = 0;
  const work = async () => (++attempts < wins ? Promise.reject(error) : 'won');
  const outcome = await database.transaction(work, { retryDuplicates: true }).catch(() => 'lost');
  await database.close();
  rmSync(folder, { recursive: true });
  return [outcome, attempts];
}

it('repeats a lost race for as long as the deadline allows, and a duplicate key ten times', async () => {
  expect([
    await attemptsUntil(13, new DeadlockError('lost'), 30_000),
    await attemptsUntil(Infinity, new DeadlockError('lost'), 100),
    await attemptsUntil(13, new DuplicateKeyError('taken'), 30_000),
  ]).toEqual([
    ['won', 13],
    ['lost', expect.any(Number)],
    ['lost', 10],
  ]);
});
