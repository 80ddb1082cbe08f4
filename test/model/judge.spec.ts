import { coverageOf } from './coverage';
import { History } from './history';
import type { Kind, Mode, Operation } from './history';
import { judge } from './judge';
import { report } from './report';

const UNKNOWN = { outcome: 'unknown', status: 503 } as const;
const INVALID_GRANT = { outcome: 'refused', status: 400, error: 'invalid_grant' } as const;
const PASSED = ['an ended token passed'];
const REFUSED = ['a live token was refused'];

/** It starts at this second and takes half of one, unless told until when. */
function at(second: number, kind: Kind, { until = second + 0.5, ...fields }: any = {}): Operation {
  return { kind, start: second * 1000, end: until * 1000, outcome: 'acknowledged', status: 200, ...fields };
}

const owner = { client: 'shop', user: 'alice' };
const pair = (number: number) => ({ access: `access${number}`, refresh: `refresh${number}` });
const login = (second: number, mode: Mode = 'per-login', fields = {}) =>
  at(second, 'login', { ...owner, mode, ...pair(1), ...fields });
const failedLogin = (second: number, fields: object) =>
  at(second, 'login', { ...owner, ...INVALID_GRANT, ...fields });
const refresh = (second: number, token: string, fields: object) =>
  at(second, 'refresh', { token, ...fields });
const rotation = (second: number) => refresh(second, 'refresh1', pair(2));
const alive = (second: number, token = 'access1') => at(second, 'probe', { token, active: true });
const dead = (second: number, token = 'access1') => at(second, 'probe', { token, active: false });
const signOut = (second: number, fields = {}) => at(second, 'end-tokens', { user: 'alice', ...fields });

const verdictOn = (...history: Operation[]) => judge(history.sort((a, b) => a.end - b.end));
const broken = (...history: Operation[]) => verdictOn(...history).violations.map(({ rule }) => rule);

describe.each<[Kind, object]>([
  ['end-tokens', { user: 'alice' }],
  ['end-tokens', { client: 'shop' }],
  ['end-tokens', owner],
  ['disable', { user: 'alice' }],
  ['archive', { client: 'shop' }],
  ['rotate-secret', { client: 'shop' }],
  ['revoke', { token: 'access1' }],
  ['revoke', { token: 'refresh1' }],
])('%s of %j', (kind, target) => {
  const ending = (fields = {}) => at(2, kind, { ...target, ...fields });

  it('ends both tokens of an earlier login', () => {
    expect(broken(login(0), ending(), dead(3), dead(3, 'refresh1'))).toEqual([]);
    expect(broken(login(0), ending(), alive(3), dead(9))).toEqual(PASSED);
    expect(broken(login(0), ending(), alive(3, 'refresh1'))).toEqual(PASSED);
    expect(broken(login(0), ending(), rotation(3))).toEqual(PASSED);
  });

  it('allows either answer while it runs, and for good if its outcome is unknown', () => {
    expect(broken(login(0), ending({ until: 9 }), alive(3), dead(4))).toEqual([]);
    expect(broken(login(0), ending(UNKNOWN), alive(3), dead(99))).toEqual([]);
  });

  it('excuses nothing before it starts, or if it is refused', () => {
    expect(broken(login(0), dead(1), ending())).toEqual(REFUSED);
    expect(broken(login(0), ending({ outcome: 'refused', status: 401 }), dead(3))).toEqual(REFUSED);
  });
});

describe("ending an owner's tokens", () => {
  it('ends what a racing refresh gave', () => {
    const history = [login(0, 'rotating'), signOut(2, { until: 4 }), rotation(3)];
    expect(broken(...history, alive(5, 'access2'))).toEqual(PASSED);
  });

  it('may end a login that overlaps it, but no later one', () => {
    expect(broken(signOut(0, { until: 2 }), login(1), alive(3), dead(4))).toEqual([]);
    expect(broken(signOut(0), login(1), dead(4))).toEqual(REFUSED);
    expect(broken(signOut(0), login(1), refresh(4, 'refresh1', INVALID_GRANT))).toEqual(REFUSED);
  });

  it('may end a later login if an earlier attempt had no answer', () => {
    expect(broken(signOut(0, UNKNOWN), signOut(1), login(2), dead(4))).toEqual([]);
  });

  it.each([{ user: 'bob' }, { client: 'other' }, { client: 'shop', user: 'bob' }])(
    'spares all but %j',
    (other) => {
      expect(broken(login(0), at(1, 'end-tokens', other), dead(2))).toEqual(REFUSED);
    },
  );

  it("spares a client's own token when a user is signed out of it", () => {
    const own = login(0, 'shared', { user: undefined, refresh: undefined });
    expect(broken(own, signOut(1, owner), dead(2))).toEqual(REFUSED);
    expect(broken(own, at(1, 'end-tokens', { client: 'shop' }), alive(2))).toEqual(PASSED);
  });

  it('neither hands out an ended shared token, nor ends one that a later login was given', () => {
    expect(broken(login(0, 'shared'), signOut(1), login(2, 'shared'))).toEqual(PASSED);
    expect(broken(signOut(0, { until: 2 }), login(1, 'shared'), login(3, 'shared'), dead(4))).toEqual(
      REFUSED,
    );
  });

  it('lets nothing pass while a user is disabled', () => {
    const history = [at(0, 'disable', { user: 'alice', until: 2 }), login(1), alive(4)];
    expect(broken(...history)).toEqual(PASSED);
    expect(broken(...history, at(3, 'enable', { user: 'alice' }))).toEqual([]);
  });

  it('excuses the logins of an archived client until all have seen it restored', () => {
    const history = [at(0, 'archive', { client: 'shop' }), at(5, 'restore', { client: 'shop' })];
    expect(broken(...history, login(1), dead(2))).toEqual([]);
    expect(broken(...history, login(6), dead(7))).toEqual([]);
    expect(broken(...history, login(8), dead(9))).toEqual(REFUSED);
  });
});

describe('a refresh', () => {
  const rotated = [login(0, 'rotating'), rotation(1)];
  const replaced = [login(0), refresh(1, 'refresh1', { access: 'access2', refresh: 'refresh1' })];

  it('replaces the access token, and with rotation the refresh token', () => {
    expect(broken(...rotated, dead(2), dead(2, 'refresh1'), alive(2, 'access2'))).toEqual([]);
    expect(broken(...rotated, alive(2, 'refresh1'))).toEqual(PASSED);
    expect(broken(...replaced, alive(2))).toEqual(PASSED);
    expect(broken(...replaced, dead(2, 'access2'))).toEqual(REFUSED);
    expect(broken(...replaced, dead(2, 'refresh1'))).toEqual(REFUSED);
  });

  it('may have replaced the access token if its outcome is unknown, but has not ended the login', () => {
    const history = [login(0, 'rotating'), refresh(1, 'refresh1', UNKNOWN)];
    expect(broken(...history, dead(2))).toEqual([]);
    expect(broken(...history, refresh(2, 'refresh1', INVALID_GRANT))).toEqual(REFUSED);
    expect(broken(...history, rotation(2), dead(99, 'access2'))).toEqual(REFUSED);
  });

  it('leaves nothing to end by the old access token', () => {
    const revocation = at(2, 'revoke', { token: 'access1' });
    expect(broken(...replaced, revocation, alive(3, 'access2'))).toEqual([]);
    expect(broken(...replaced, revocation, dead(3, 'access2'))).toEqual(REFUSED);
  });

  it('may win against a revocation of the access token, but not of the refresh token', () => {
    const racing = (token: string) => at(1.1, 'revoke', { token });
    expect(broken(...rotated, racing('access1'), alive(3, 'access2'))).toEqual([]);
    expect(broken(...rotated, racing('access1'), dead(3, 'access2'))).toEqual([]);
    expect(broken(...rotated, racing('refresh1'), alive(3, 'access2'))).toEqual(PASSED);
  });

  it('can be retried for 30 seconds, and ends the login after that', () => {
    expect(broken(...rotated, rotation(20), alive(21, 'access2'))).toEqual([]);
    expect(broken(...rotated, refresh(20, 'refresh1', INVALID_GRANT))).toEqual(REFUSED);
    expect(broken(...rotated, rotation(40))).toEqual(PASSED);
    const reuse = refresh(40, 'refresh1', INVALID_GRANT);
    expect(broken(...rotated, reuse, dead(41, 'access2'))).toEqual([]);
    expect(broken(...rotated, reuse, alive(41, 'access2'))).toEqual(PASSED);
  });
});

describe('a code', () => {
  const code = 'code1';
  const given = at(0, 'authorize', { ...owner, code });

  it('works once', () => {
    const history = [given, login(1, 'per-login', { code }), login(1, 'per-login', { code, ...pair(2) })];
    expect(broken(...history)).toEqual(['a code worked twice']);
  });

  it("ends with its owner's tokens", () => {
    expect(broken(given, signOut(1), login(2, 'per-login', { code }))).toEqual(['an ended code worked']);
  });

  it('ends its login when replayed, unless the token is shared', () => {
    const replay = failedLogin(2, { code });
    expect(broken(given, login(1, 'per-login', { code }), replay, dead(3))).toEqual([]);
    expect(broken(given, login(1, 'per-login', { code }), replay, alive(3))).toEqual(PASSED);
    expect(broken(given, login(1, 'shared', { code }), replay, dead(3))).toEqual(REFUSED);
  });
});

it('allows a 503, but no 500, crash or failure to recover', () => {
  expect(broken(signOut(0, UNKNOWN), at(1, 'recover'))).toEqual([]);
  expect(broken(signOut(0, { ...UNKNOWN, status: 500 }), at(1, 'crash'), at(2, 'recover', UNKNOWN))).toEqual([
    'a server error',
    'an instance crashed',
    'an instance did not recover',
  ]);
});

it('counts only the logins of which one answer was demanded', () => {
  expect(verdictOn(login(0), alive(1), signOut(2), dead(3))).toMatchObject({ hadToLive: 1, hadToBeDead: 1 });
  const history = [login(0), signOut(1, UNKNOWN), dead(3)];
  expect(verdictOn(...history)).toEqual({ violations: [], hadToLive: 0, hadToBeDead: 0 });
  expect(coverageOf(history, judge(history)).tooFew).toContain('logins that had to live: 0 of 20');
});

it("reports the seed and the login's history, by labels", () => {
  const access = new History().label('the value', 'access');
  const history = [login(0, 'shared', { access }), signOut(1), signOut(1, { user: 'bob' }), alive(2, access)];
  expect(report(7, judge(history).violations, history).split('\n')).toEqual([
    'MODEL_SEED=7: an ended token passed after end-tokens (1). ! shows it, and * forbids it.',
    '    0.000-0.500 login shop alice -> acknowledged 200 access0 refresh1',
    '  * 1.000-1.500 end-tokens alice -> acknowledged 200',
    '  ! 2.000-2.500 probe access0 -> acknowledged 200 active',
    '',
  ]);
});
