export { invalidGrant, OAuthError } from './core/errors';
export { OAuthModule } from './oauth.module';
export { ErrorPage, wantsPage } from './pages/error-page';
export { OpenApiPaths } from './openapi/openapi-paths';
export { ANSWER_SHAPER } from './reshaping/reshaping.feature';
export type { AnswerShaper, ShapedAnswer, StandardAnswer } from './reshaping/reshaping.feature';
export { CUSTOM_GRANTS, TOKEN_ENHANCER } from './token/grant';
export type { Grant, GrantRequest, TokenContext, TokenEnhancer } from './token/grant';
export { EXTENSION_ROUTES } from './extension-routes/extension-route';
export type {
  ExtensionRoute,
  RouteAnswer,
  RouteRequest,
  RouteTokens,
  TokenSummary,
} from './extension-routes/extension-route';
export { EndpointRoutes } from './core/endpoint-routes';
