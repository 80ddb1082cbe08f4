import { setTimeout as sleep } from 'node:timers/promises';
import { LockedError } from './errors';
import { LockWaits } from './lock-waits';

/** Work on a row that is held until `isHeld` is cleared. */
function heldRow() {
  const row = { isHeld: true, running: 0, mostAtOnce: 0, attempts: 0 };
  const attempt = async () => {
    row.attempts++;
    row.mostAtOnce = Math.max(row.mostAtOnce, ++row.running);
    await sleep(2);
    row.running--;
    if (row.isHeld) throw new LockedError('held');
    return 'done';
  };
  return { row, attempt };
}

it('lets each piece of work on a subject try once, in turn, and then one for all until it is through', async () => {
  const [waits, { row, attempt }] = [new LockWaits(), heldRow()];
  const all = [waits.run('a', 60_000, attempt)];
  while (row.attempts < 2) await sleep(1);
  const others = Array.from({ length: 5 }, () => jest.fn(attempt));
  all.push(...others.map((other) => waits.run('a', 60_000, other)));
  while (row.attempts < 12) await sleep(1);
  expect(others.map(({ mock }) => mock.calls.length)).toEqual([1, 1, 1, 1, 1]);
  expect([row.mostAtOnce, await waits.run('b', 0, async () => 'other')]).toEqual([1, 'other']);
  row.isHeld = false;
  expect(await Promise.all(all)).toEqual(Array(6).fill('done'));
});

it('rests after each failed attempt of a subject, whoever makes the next', async () => {
  const [waits, { row, attempt }] = [new LockWaits(), heldRow()];
  let [hasJustFailed, backToBack] = [false, 0];
  const watched = () => {
    if (hasJustFailed) backToBack++;
    return attempt().finally(() => {
      hasJustFailed = true;
      process.nextTick(() => (hasJustFailed = false));
    });
  };
  const all = [waits.run('a', 60_000, attempt, watched)];
  while (row.attempts < 3) await sleep(1);
  all.push(...Array.from({ length: 5 }, () => waits.run('a', 60_000, attempt, watched)));
  while (row.attempts < 12) await sleep(1);
  const seen = backToBack;
  row.isHeld = false;
  await Promise.all(all);
  expect(seen).toBe(0);
});

it('does work on free rows while its subject waits, also if it failed in a batch with the held one', async () => {
  const [waits, { row, attempt }] = [new LockWaits(), heldRow()];
  const alone = async () => 'free';
  const held = waits.run('a', 60_000, attempt);
  const answers = [waits.run('a', 30_000, attempt, alone)];
  while (row.attempts < 4) await sleep(1);
  answers.push(waits.run('a', 30_000, alone));
  expect(await Promise.all(answers).finally(() => (row.isHeld = false))).toEqual(['free', 'free']);
  await held;
});

it('spends only two connections on any number of subjects that stay locked', async () => {
  const [waits, { row, attempt }] = [new LockWaits(), heldRow()];
  const all = Array.from({ length: 8 }, (_, index) => waits.run(String(index), 60_000, attempt));
  while (row.attempts < 24) await sleep(1);
  row.mostAtOnce = 0;
  all.push(...Array.from({ length: 8 }, (_, index) => waits.run(String(index), 60_000, attempt)));
  while (row.attempts < 40) await sleep(1);
  expect(row.mostAtOnce).toBeLessThanOrEqual(2);
  row.isHeld = false;
  await Promise.all(all);
});

it('gives up at the end of its patience, also behind work that has more', async () => {
  const [waits, { row, attempt }] = [new LockWaits(), heldRow()];
  await expect(waits.run('a', 0, attempt)).rejects.toThrow(LockedError);
  expect(row.attempts).toBe(1);
  const patient = waits.run('a', 60_000, attempt);
  await expect(waits.run('a', 30, attempt)).rejects.toThrow(LockedError);
  row.isHeld = false;
  expect(await patient).toBe('done');
});

it('repeats nothing after another fault', async () => {
  const attempt = jest.fn().mockRejectedValue(new Error('bad row'));
  await expect(new LockWaits().run('a', 60_000, attempt)).rejects.toThrow('bad row');
  expect(attempt).toHaveBeenCalledTimes(1);
});
