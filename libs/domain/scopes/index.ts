export { ScopeEntity, Scopes, ScopesModule } from './scopes';
export type { DescribedScope } from './scopes';
export type { Description } from './standard-scopes';
