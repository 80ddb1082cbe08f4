export { AccessModule } from './access.module';
export {
  Accounts,
  isGone,
  otherIdsOf,
  PERHAPS_NAMESAKE,
  samePerson,
  UserChangedError,
  withSubject,
} from './accounts';
export { BrowserAccess } from './browser-access';
export { Confirmation } from './confirmation';
export type { Decision, Need, Refusal } from './decision';
export { EndAccess } from './end-access';
export type { Cause, Ended, ExactEnding } from './end-access';
export { LinkAccess } from './link-access';
export type { OpenedLink } from './link-access';
export { AuthorityLosses } from './narrowing/authority-losses';
export { Narrowings } from './narrowing/narrowings';
export type { Narrowing } from './narrowing/narrowings';
export { PASSKEY_REFUSALS, PasskeyAccess } from './passkey-access';
export type { PasskeyRefusal, SentPasskey } from './passkey-access';
export { PasswordResets } from './password-resets';
export { Passwords } from './passwords';
export type { PasswordChoice } from './passwords';
export { ResetRequests } from './reset-requests';
export { PersonSessions } from './person-sessions';
export { AccessPolicy } from './policy';
export { PrincipalSamples } from './principals/principal-samples';
export { Principals } from './principals/principals';
export { PrincipalsModule } from './principals/principals.module';
export { isAdmin, isFullAdmin, missingAuthority } from './rules/admin.rule';
export { NOT_ALLOWED } from './rules/allowed-authorities.rule';
export { DISABLED } from './rules/enabled.rule';
export { SecondFactorRule } from './rules/second-factor.rule';
export { SESSION_ENDED, TokenAccess } from './token-access';
export type { Holder } from './token-access';
export { NamesakeTokens } from './namesake-tokens';
export { personTagOf } from './person-sieve';
export { NOT_ADMITTED, UpstreamAccess } from './upstream/upstream-access';
export { LastWayInError, UpstreamLinks } from './upstream/upstream-links';
