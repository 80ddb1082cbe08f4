// Turns answers into the words of `expected.ts`. An answer that has no word is spelled out, and so matches no cell.
import { REDIRECT_URI } from '../support/api';
import type { Answer } from '../support/http';
import { answerIn } from '../support/visitor';
import type { Visit } from '../support/visitor';

export const unexpected = ({ status, headers, text }: Answer) =>
  `unexpected ${status} ${headers.get('location') ?? text.slice(0, 200)}`;

export function ofGrant(answer: Answer) {
  const { status, body } = answer;
  if (status === 200 && body.access_token) return 'in';
  if (status !== 400 || body?.error !== 'invalid_grant') return unexpected(answer);
  if (/may not use/.test(body.error_description)) return 'barred';
  if (/second factor/.test(body.error_description)) return 'code';
  return /change their password/.test(body.error_description) ? 'change' : 'no';
}

export function ofIntrospection(answer: Answer) {
  if (answer.status !== 200) return unexpected(answer);
  return answer.body.active ? 'in' : 'no';
}

export function ofBearer(answer: Answer) {
  if (answer.status === 200) return 'in';
  return answer.status === 401 ? 'no' : unexpected(answer);
}

export function ofAdminApi(answer: Answer) {
  if (answer.status === 200) return 'in';
  return [401, 403].includes(answer.status) ? String(answer.status) : unexpected(answer);
}

const PAGES = {
  '/login': 'no',
  '/login/code': 'code',
  '/account/password': 'change',
  '/account/totp': 'enrol',
};

const pathIn = ({ location }: Visit) => location && new URL(location).pathname;

/** Where a browser is sent in place of what it came for. */
const ofDetour = (visit: Visit): string => PAGES[pathIn(visit)] ?? unexpected(visit);

export function ofLogin(visit: Visit) {
  if (pathIn(visit) === '/account') return 'in';
  return visit.status === 401 && visit.$('#password').length > 0 ? 'no' : ofDetour(visit);
}

export function ofPage(visit: Visit, username: string) {
  if (visit.status !== 200) return ofDetour(visit);
  return visit.$('.lead').text().includes(username) ? 'in' : 'other';
}

const SILENT_ERRORS = { login_required: 'no', interaction_required: 'ask', access_denied: 'barred' };

export function ofAuthorization(visit: Visit, wanted: 'code' | 'access_token'): string {
  if (visit.status === 403 && visit.$('#no-access').length > 0) return 'barred';
  if (!visit.location?.startsWith(REDIRECT_URI)) return ofDetour(visit);
  return answerIn(visit)[wanted] ? 'in' : unexpected(visit);
}

/** With `prompt=none`, the answer goes to the app whatever it is. */
export function ofSilentAuthorization(visit: Visit): string {
  if (!visit.location?.startsWith(REDIRECT_URI)) return unexpected(visit);
  const { code, error } = answerIn(visit);
  return code ? 'in' : (SILENT_ERRORS[error] ?? unexpected(visit));
}
