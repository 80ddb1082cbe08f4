export { PROFILE_CLAIMS } from './claims';
export { demandsLogin, GITHUB, ProviderError } from './provider';
export type { Freshness, Profile, Provider, ProviderSettings, Trip } from './provider';
export { Providers } from './providers';
