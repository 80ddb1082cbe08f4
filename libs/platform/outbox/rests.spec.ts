import { Rests } from './rests';

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

it('pauses a destination for five seconds after twenty failures in a row, and no other', () => {
  const onEnd = jest.fn();
  const rests = new Rests(onEnd);
  const dead = { kind: 'webhook', destination: 'dead' };
  const fail = (times: number) => Array.from({ length: times }, () => rests.noteFailure(dead));
  fail(19);
  rests.noteSuccess(dead);
  fail(19);
  expect(rests.resting('webhook')).toEqual([]);
  fail(1);
  expect([rests.resting('webhook'), rests.resting('logout')]).toEqual([['dead'], []]);
  jest.advanceTimersByTime(5000);
  expect([rests.resting('webhook'), onEnd.mock.calls.length]).toEqual([[], 1]);
});
