// What those who are shown an access token make of it.
import type { Answer } from '../support/http';
import type { Installation } from './installation';
import { PERMISSIONS } from './legacy-database';
import type { Employee } from './legacy-database';

export const REFUSED = 'invalid_token';

/** Any other failure stays as it came, so that a 500 does not pass for a refusal. */
function verdictOf({ status, body, text }: Answer, read = (accepted: any) => accepted) {
  if (status === 200) return read(body);
  return [400, 401].includes(status) && body?.error === REFUSED ? REFUSED : { status, text };
}

const callerInCheck = ({ user_name = null, client_id, scope, authorities }: any) => ({
  user: user_name,
  client: client_id,
  scope: scope?.toSorted(),
  authorities: authorities?.toSorted(),
});

export async function verdictsOfSpring({ spring, checker }: Installation, token: string) {
  return {
    springCheckToken: verdictOf(await spring.post('/oauth/check_token', checker, { token }), callerInCheck),
    resourceServerOnStore: verdictOf(await spring.resource('/store/caller', token)),
  };
}

export async function verdictsOfPerennial({ spring, perennial, checker }: Installation, token: string) {
  return {
    perennialCheckToken: verdictOf(
      await perennial.post('/oauth/check_token', checker, { token }),
      callerInCheck,
    ),
    remoteTokenServices: verdictOf(await spring.resource('/remote/caller', token)),
  };
}

export async function verdictsOfBoth(site: Installation, token: string) {
  return { ...(await verdictsOfPerennial(site, token)), ...(await verdictsOfSpring(site, token)) };
}

export const springSays = (verdict: unknown) => ({
  springCheckToken: verdict,
  resourceServerOnStore: verdict,
});

export const perennialSays = (verdict: unknown) => ({
  perennialCheckToken: verdict,
  remoteTokenServices: verdict,
});

export const bothSay = (verdict: unknown) => ({ ...perennialSays(verdict), ...springSays(verdict) });

/** The verdict on a token of the test's client, for this user. */
export const asUser = ({ client, user }: Installation, { username }: Employee = user) => ({
  user: username,
  client: client.client_id,
  scope: ['read', 'write'],
  authorities: PERMISSIONS,
});

/** The verdict on the client's own token. */
export const asClient = (site: Installation) => ({
  ...asUser(site),
  user: null,
  authorities: ['ROLE_SERVICE'],
});
