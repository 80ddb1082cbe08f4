import { setImmediate as nextTurn } from 'node:timers/promises';
import { HashingQueue } from './hashing-queue';

it.each([
  { cores: 2, threads: 4, isBusy: false, atOnce: 2 },
  { cores: 2, threads: 4, isBusy: true, atOnce: 1 },
  { cores: 16, threads: 18, isBusy: false, atOnce: 16 },
  { cores: 16, threads: 18, isBusy: true, atOnce: 8 },
  { cores: 16, threads: 4, isBusy: false, atOnce: 3 },
  { cores: 0.5, threads: 4, isBusy: true, atOnce: 1 },
])(
  'runs $atOnce at once on $cores cores and $threads threads, busy: $isBusy',
  async ({ isBusy, atOnce, ...machine }) => {
    const queue = new HashingQueue({ ...machine, isBusy: () => isBusy });
    let [running, most] = [0, 0];
    const work = async () => {
      most = Math.max(most, ++running);
      await nextTurn();
      running--;
    };
    await Promise.all(Array.from({ length: 40 }, () => queue.run(work)));
    expect([most, queue.waiting]).toEqual([atOnce, 0]);
  },
);

it('frees the place of a hash that fails', async () => {
  const queue = new HashingQueue({ cores: 1, threads: 4, isBusy: () => false });
  await expect(queue.run(() => Promise.reject(new Error('broken')))).rejects.toThrow('broken');
  expect(await queue.run(async () => 'next')).toBe('next');
});
