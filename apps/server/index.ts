export { invalidGrant, OAuthError } from '@perennial/fronts/oauth';
export type {
  AnswerShaper,
  ExtensionRoute,
  Grant,
  GrantRequest,
  RouteAnswer,
  RouteRequest,
  RouteTokens,
  ShapedAnswer,
  StandardAnswer,
  TokenContext,
  TokenEnhancer,
  TokenSummary,
} from '@perennial/fronts/oauth';
export type { AccessToken as Token } from '@perennial/domain/tokens';
export type { Attributes, LoginContext, User, UserRecord, UserSource } from '@perennial/domain/users';
export type { Extensions } from './extensions';
export type { ServerEvent } from './operations/event-delivery';
export { PerennialModule } from './perennial.module';
export type { PerennialOptions } from './perennial.module';
export { startServer } from './start-server';
export type { RunningServer } from './start-server';
