// What must have ended a token, and what may have. Between the two, either answer is right.
import { isAcknowledged, isInvalidGrant, settledAt } from './history';
import type { Operation } from './history';
import type { Login } from './logins';

/** For how long a rotated refresh token may be tried again. */
export const GRACE_MS = 30_000;
/** For how long another instance may serve a client's old row. */
const CLIENT_CACHE_MS = 1000;
/** The servers read another clock than the history does. */
const MARGIN_MS = 1000;

const SWEEPS = ['end-tokens', 'disable', 'archive', 'rotate-secret'];

export const isSweep = ({ kind }: Operation) => SWEEPS.includes(kind);

const ofKind = (operations: Operation[], kind: string) => operations.filter((each) => each.kind === kind);

const usesOf = ({ operations }: Login, refreshToken?: string) =>
  operations.filter(({ kind, token }) => kind === 'refresh' && token === refreshToken);

/** The operations that had handed out a token by then. */
const giversOf = ({ operations }: Login, token: string | undefined, time: number) =>
  operations.filter(({ access, refresh, end }) => (access === token || refresh === token) && end < time);

/** Whether a refresh may have replaced the token that this operation presents. */
function mayBeReplaced(login: Login, { token, start, end }: Operation) {
  const giver = giversOf(login, token, start).at(-1)!;
  if (giver.refresh === token && login.mode !== 'rotating') return false;
  return usesOf(login, giver.refresh).some(
    (use) => !isInvalidGrant(use) && use.access !== token && use.start < end && settledAt(use) > giver.start,
  );
}

/** The refresh that had certainly replaced the token that this operation presents. */
function replacerOf(login: Login, { token, start }: Operation) {
  const [giver] = giversOf(login, token, start);
  return usesOf(login, giver.refresh).find(
    (use) =>
      isAcknowledged(use) &&
      ![use.access, use.refresh].includes(token) &&
      giver.end < use.start &&
      use.end < start,
  );
}

/** Whether this presents a rotated token when the time for retries is certainly over. */
function isLateReuse(login: Login, { kind, token, start }: Operation) {
  if (kind !== 'refresh' || login.mode !== 'rotating') return false;
  return usesOf(login, token).some((use) => isAcknowledged(use) && use.end + GRACE_MS + MARGIN_MS < start);
}

function mayBeLateReuse(login: Login, reuse: Operation, time: number) {
  if (reuse.kind !== 'refresh' || login.mode !== 'rotating' || isAcknowledged(reuse)) return false;
  // A server that has answered has decided. One that has not may do so at any time.
  const decidedBy = reuse.status === undefined ? time : reuse.end;
  return usesOf(login, reuse.token).some(
    (use) => use !== reuse && use.start + GRACE_MS - MARGIN_MS < decidedBy,
  );
}

const isCodeReplay = ({ mode }: Login, operation: Operation) =>
  mode !== 'shared' && operation.kind === 'login' && !isAcknowledged(operation);

const presentsRefreshToken = ({ operations }: Login, { token }: Operation) =>
  operations.some(({ refresh }) => refresh === token);

/** The operations after whose end nothing of this login may pass. */
export function certainEndings(login: Login) {
  const ends = (operation: Operation) => {
    if (isInvalidGrant(operation)) return isCodeReplay(login, operation) || isLateReuse(login, operation);
    if (!isAcknowledged(operation)) return false;
    if (operation.kind !== 'revoke') return isSweep(operation);
    return presentsRefreshToken(login, operation) || !mayBeReplaced(login, operation);
  };
  return [...login.ofOwners, ...login.operations].filter(
    (operation) => login.signIns[0].end < operation.start && ends(operation),
  );
}

/** The disabling that was in force throughout an operation. It holds for logins that overlapped it too. */
function disablingDuring({ ofOwners }: Login, { start, end }: Operation) {
  const mayBeUndone = (disabling: Operation) =>
    ofKind(ofOwners, 'enable').some(
      (enabling) => enabling.start < end && settledAt(enabling) > disabling.start,
    );
  return ofKind(ofOwners, 'disable').find(
    (disabling) => isAcknowledged(disabling) && disabling.end < start && !mayBeUndone(disabling),
  );
}

/** The operation because of which this use of a login must fail, if there is one. */
export function whyDead(login: Login, endings: Operation[], use: Operation) {
  const ending = endings.find(({ end }) => end < use.start) ?? disablingDuring(login, use);
  if (ending) return ending;
  return use.kind === 'probe' || isLateReuse(login, use) ? replacerOf(login, use) : undefined;
}

/** An archived client's tokens are refused until every instance has seen it restored. */
function reachOf({ ofOwners }: Login, operation: Operation) {
  if (operation.kind !== 'archive') return settledAt(operation);
  const restoring = ofKind(ofOwners, 'restore').find(
    (each) => isAcknowledged(each) && each.start > settledAt(operation),
  );
  return (restoring?.end ?? Infinity) + CLIENT_CACHE_MS + MARGIN_MS;
}

/** Whether anything excuses a failure of this use of a login. */
export function mayBeDead(login: Login, use: Operation) {
  const signedInAt = Math.max(
    ...login.signIns.filter(({ end }) => end < use.start).map(({ start }) => start),
  );
  const mayEnd = (operation: Operation) => {
    if (isCodeReplay(login, operation) || mayBeLateReuse(login, operation, use.end)) return true;
    if (operation.outcome === 'refused') return false;
    if (operation.kind !== 'revoke') return isSweep(operation) || operation.kind === 'restore';
    return presentsRefreshToken(login, operation) || !replacerOf(login, operation);
  };
  const isInReach = (operation: Operation) =>
    operation.start < use.end && reachOf(login, operation) > signedInAt;
  if (use.kind === 'probe' && mayBeReplaced(login, use)) return true;
  return [login.ofOwners, login.operations].some((some) =>
    some.some((each) => isInReach(each) && mayEnd(each)),
  );
}
