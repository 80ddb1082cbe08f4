import { setImmediate as nextTurn } from 'node:timers/promises';
import { Batcher } from './batcher';
import { DatabaseUnavailableError, LockedError } from './errors';

function doubling({
  size = 10,
  concurrency = 1,
  waiting = 100,
  patienceMs = undefined,
  bytesOf = undefined,
} = {}) {
  const batches: number[][] = [];
  const gate = { opened: Promise.resolve() };
  const run = async (inputs: number[]) => {
    batches.push(inputs);
    await gate.opened;
    if (inputs.includes(-1)) throw new Error('bad row');
    if (inputs.includes(-2)) throw new DatabaseUnavailableError('down');
    if (inputs.includes(-3)) throw new LockedError('held');
    return inputs.map((input) => input * 2);
  };
  const batcher = new Batcher(run, { size, concurrency, waiting, patienceMs, bytesOf });
  const add = (...inputs: number[]) =>
    Promise.all(inputs.map((input) => batcher.add(input).catch((error) => error.message)));
  return { add, batches, gate };
}

it("runs one turn's jobs together, up to the batch size", async () => {
  const { add, batches } = doubling({ size: 3 });
  expect(await add(1, 2, 3, 4)).toEqual([2, 4, 6, 8]);
  expect(batches).toEqual([[1, 2, 3], [4]]);
});

it('sends the next statement past one that outlasts its patience', async () => {
  const { add, gate } = doubling({ patienceMs: 1 });
  gate.opened = new Promise(() => undefined);
  void add(1);
  await nextTurn();
  gate.opened = Promise.resolve();
  expect(await add(2)).toEqual([4]);
});

it('gathers jobs for the next statement while one is under way', async () => {
  const { add, batches, gate } = doubling();
  let open;
  gate.opened = new Promise((resolve) => (open = resolve));
  const jobs = [];
  for (const input of [1, 1, 2]) {
    jobs.push(add(input));
    await nextTurn();
  }
  open();
  expect((await Promise.all(jobs)).flat()).toEqual([2, 2, 4]);
  expect(batches).toEqual([[1], [1, 2]]);
});

it('fails only the job with the bad row', async () => {
  expect(await doubling().add(1, -1, 3)).toEqual([2, 'bad row', 6]);
});

it('fails all that wait at once when the database is down, and recovers', async () => {
  const { add, batches } = doubling({ size: 2 });
  expect(await add(-2, 1, 2)).toEqual(['down', 'down', 'down']);
  expect(batches).toHaveLength(1);
  expect(await add(5)).toEqual([10]);
});

it('refuses jobs beyond its bound', async () => {
  expect(await doubling({ waiting: 2 }).add(1, 2, 3)).toEqual([2, 4, 'Too many requests are waiting']);
});

it('bounds a batch in bytes, and sends a job that is too large by itself', async () => {
  const { add, batches } = doubling({ bytesOf: (kilobytes) => kilobytes * 1024 });
  await add(100, 100, 100, 2000, 1, 2);
  expect(batches).toEqual([[100, 100], [100], [2000], [1, 2]]);
});

it('fails none that wait behind a batch that meets a lock', async () => {
  expect(await doubling({ size: 2 }).add(-3, 1, 2)).toEqual(['held', 'held', 4]);
});
