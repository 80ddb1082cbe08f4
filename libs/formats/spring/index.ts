export { NO_INFORMATION, extendInformation } from './additional-information';
export type { FieldChanges } from './additional-information';
export { AuthenticationCodec } from './authentication-codec';
export { authenticationKey, clientTokenKey, tokenKey } from './keys';
export { clientIdIn, nameCluesOf } from './name-clues';
export type { NameClues } from './name-clues';
export type { NameEvidence } from './principal-name';
export { completeShape, learnShape } from './principal/learn-shape';
export type { Sample } from './principal/learn-shape';
export { PrincipalClass, UnwritableFieldError } from './principal/principal-class';
export type { Shape } from './principal/shape';
export {
  DEFAULT_SECURITY_VERSION,
  releaseUid,
  SECURITY_VERSIONS,
  securityVersionOf,
} from './security-version';
export type { SecurityVersion } from './security-version';
export { decodeAccessToken, decodeRefreshToken, encodeAccessToken, encodeRefreshToken } from './token-codec';
export type * from './types';
export { AmbiguousUserError, UnreadableBlobError } from './unreadable-blob-error';
export { authenticationAround, detailsOf, ownPrincipalOf } from './user-codec';
export type { Clock, PlainValue } from '@perennial/formats/java-serialization';
export { looseName } from './principal/field-plan';
export { asJackson } from './jackson';
export { ownAuthorityClassesOf } from './authorities';
export { isNameField } from './principal-name';
