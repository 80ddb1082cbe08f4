export { redirectUriProblem } from './authorize/redirect-uri';
export { OAuthError, invalidGrant } from './errors';
export { CUSTOM_GRANTS, TOKEN_ENHANCER } from './grants/grant';
export type { Grant, GrantRequest, TokenContext, TokenEnhancer } from './grants/grant';
export { GrantRegistry } from './grants/grant-registry';
export { OAuthModule } from './oauth.module';
export { MAX_SCOPES, MAX_SCOPE_LENGTH } from './request/scope';
