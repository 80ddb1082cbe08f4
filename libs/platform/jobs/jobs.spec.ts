import { DatabaseUnavailableError } from '@perennial/platform/database';
import { Jobs } from './jobs';

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

function setUp(fields = {}) {
  const [meta, log] = [{ claimTurn: jest.fn() }, { error: jest.fn(), warnOnce: jest.fn() }];
  const jobs = new Jobs(meta as any, log as any);
  const [run, finish] = [jest.fn(async (signal: AbortSignal) => void signal), jest.fn()];
  const { wake } = jobs.add({ name: 'sweep', intervalMs: 1000, run, finish, ...fields });
  const runsAfter = (ms: number) => jest.advanceTimersByTimeAsync(ms).then(() => run.mock.calls.length);
  const holdNextRun = () => {
    let release!: () => void;
    const held = new Promise<undefined>((resolve) => (release = () => resolve(undefined)));
    run.mockReturnValueOnce(held);
    return release;
  };
  return { jobs, meta, log, run, finish, wake, runsAfter, holdNextRun };
}

it('runs nothing until it is started, and then at each interval', async () => {
  const { jobs, runsAfter } = setUp({ firstRunAfterMs: 0 });
  expect(await runsAfter(5000)).toBe(0);
  jobs.start();
  expect([await runsAfter(0), await runsAfter(999), await runsAfter(1)]).toEqual([1, 1, 2]);
});

it('makes one more run of the wakes that come during a run', async () => {
  const { jobs, wake, runsAfter, holdNextRun } = setUp();
  const release = holdNextRun();
  jobs.start();
  wake();
  expect(await runsAfter(0)).toBe(1);
  wake();
  wake();
  expect(await runsAfter(5000)).toBe(1);
  release();
  expect([await runsAfter(0), await runsAfter(999)]).toEqual([2, 2]);
});

it('goes on after a failure, and takes an outage for a warning', async () => {
  const { jobs, log, run, runsAfter } = setUp();
  const bug = new TypeError('a bug');
  run.mockRejectedValueOnce(new DatabaseUnavailableError('gone')).mockRejectedValueOnce(bug);
  jobs.start();
  expect([await runsAfter(3000), log.warnOnce.mock.calls.length, log.error.mock.calls]).toEqual([
    3,
    1,
    [[expect.any(String), bug, { job: 'sweep' }]],
  ]);
});

it('leaves out a run whose turn another instance has', async () => {
  const { jobs, meta, runsAfter } = setUp({ takesTurns: true });
  meta.claimTurn.mockResolvedValueOnce(false).mockResolvedValueOnce(true);
  jobs.start();
  expect([await runsAfter(1000), await runsAfter(1000)]).toEqual([0, 1]);
});

it('tells the run under way of a stop, waits for it, and begins no other', async () => {
  const { jobs, run, finish, runsAfter, holdNextRun } = setUp();
  const release = holdNextRun();
  jobs.start();
  await runsAfter(1000);
  const stopped = jest.fn();
  void jobs.onModuleDestroy().then(stopped);
  const ends = () => [finish.mock.calls.length, stopped.mock.calls.length];
  await runsAfter(5000);
  expect([run.mock.calls[0]![0].aborted, ends()]).toEqual([true, [0, 0]]);
  release();
  expect([await runsAfter(0), ends(), await runsAfter(5000)]).toEqual([1, [1, 1], 1]);
});
