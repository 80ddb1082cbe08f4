export type { Attributes } from './attributes';
export { countedName, countedTypedName, usualSpellings } from './spelling';
export { isSubject, subjectOfBuiltIn, subjectOfName } from './subject';
export { CUSTOM_USER_SOURCE } from './user-source';
export type { User, UserRecord, UserSource } from './user-source';
export { LOCK_CAUSES, UserLocks } from './locks/user-locks';
export type { Lock, LockCause } from './locks/user-locks';
export { UserLocksModule } from './locks/user-locks.module';
export { UserEntity } from './built-in/user.entity';
export { UserStore } from './built-in/user-store';
export { standingOf } from './built-in/user-row';
export type { StoredUser } from './built-in/user-row';
export { mayChoosePassword } from './account';
export type { Account } from './account';
export { MAX_AUTHORITIES_LENGTH } from './account';
export { despiteOutage } from './outage';
export { BuiltInSource } from './built-in/built-in-source';
export { PasswordCheck } from './password-check';
export type { Abilities } from './source';
export { UserAttributes } from './user-attributes';
export { Users } from './users';
export { UsersModule } from './users.module';
export { Enrolments } from './second-factors/enrolments';
export {
  EnrolmentEntity,
  RecoveryCodeEntity,
  SecondFactorEntity,
} from './second-factors/second-factor.entity';
export { AlreadyEnrolledError, SecondFactors } from './second-factors/second-factors';
export { SecondFactorsModule } from './second-factors/second-factors.module';
export { Challenges } from './passkeys/challenges';
export { PasskeyEntity, SpentChallengeEntity } from './passkeys/passkey.entity';
export { MAX_PASSKEY_NAME_LENGTH, MAX_PASSKEYS, PasskeyRefusedError, Passkeys } from './passkeys/passkeys';
export type { NewPasskey, Passkey } from './passkeys/passkeys';
export { RelyingParty } from './passkeys/relying-party';
export { newCredentialIn, PASSKEY_ALGORITHMS, readPasskeyAnswer, signatureIn } from './passkeys/webauthn';
export type { Signature } from './passkeys/webauthn';
export { isSamePassword } from './typed-password';
export { isRecoveryCode, keyUri } from './second-factors/totp';
export { weaknessOf } from './weakness';
export type { Weakness } from './weakness';
export {
  agrees,
  contextIn,
  givenParametersOf,
  goesByParameters,
  NO_CONTEXT,
  ownParametersOf,
  STANDARD_PARAMETERS,
  usedParametersOf,
} from './context/login-context';
export type { LoginContext, UsedContext } from './context/login-context';
export { Namesakes } from './context/namesakes';
export { ParametersTooLongError } from './context/watched-context';
export { differingIds } from './ids';
export { isRecord } from './attributes';
export type { LoginOrigin } from './password-check';
export type { Enrolment } from './second-factors/second-factors';
export { emailIdOf, emailKeyOf, emailOf, isVerified, mailboxOf } from './email';
export { nameKeyOf } from './built-in/name-key';
export { TypedNames } from './built-in/typed-names';
export { MAX_NAME_UNITS } from './source';
export { UserLinkEntity } from './links/user-link.entity';
export { LINK_PATH, UserLinks } from './links/user-links';
export type { UserLink } from './links/user-links';
export { BULK_MAIL, LINK_TOPICS, MAIL, NOTICE_TOPICS } from './mail/letter';
export type { Letter, NoticeTopic } from './mail/letter';
export { UserMail } from './mail/user-mail';
export { Identities, identityIdOf, isAt } from './upstreams/identities';
export type { Identity } from './upstreams/identities';
export * from './upstreams/upstream';
export { IdentityEntity, UpstreamEntity } from './upstreams/upstream.entity';
export { UpstreamProviders } from './upstreams/upstream-providers';
export { UpstreamStore } from './upstreams/upstream-store';
export { UpstreamsModule } from './upstreams/upstreams.module';
