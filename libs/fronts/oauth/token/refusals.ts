import { DISABLED, NOT_ALLOWED } from '@perennial/domain/access';
import type { Need, Refusal } from '@perennial/domain/access';
import { errors } from '../core/errors';
import type { OAuthError } from '../core/errors';

const NEEDED: Record<Need, () => OAuthError> = {
  second_factor: errors.secondFactorNeeded,
  enrolment: errors.secondFactorNeeded,
  new_password: errors.passwordChangeNeeded,
};

/** How the token endpoint says what the access policy has decided. `invalid` is the grant's own word for no. */
export function errorFor(refusal: Refusal, invalid: (reason: string) => OAuthError): OAuthError {
  if (refusal.outcome === 'needs') return NEEDED[refusal.need]();
  if (refusal === NOT_ALLOWED) return errors.grantNotAllowed(refusal.reason);
  return refusal === DISABLED ? errors.userDisabled() : invalid(refusal.reason);
}
