export { PROFILE_CLAIMS } from './claims';
export { GITHUB, ProviderError } from './provider';
export type { Freshness, Profile, Provider, ProviderSettings, Trip } from './provider';
export { Providers } from './providers';
