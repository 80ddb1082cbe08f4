import { UNKNOWN_TIME } from '@perennial/domain/sessions';
import type { UpstreamTrip } from '@perennial/domain/sessions';
import { demandsLogin, ProviderError } from '@perennial/platform/providers';
import type { Freshness, Profile } from '@perennial/platform/providers';
import type { Parameters } from '../../core/request/parameters';

/** How far a provider's clock may be behind ours. */
const SKEW_MS = 30_000;

/** What to pass on of an app's request. A user who wants another account must not be sent straight back with the same. */
export function freshnessFor(asked: Parameters, wantsAnotherAccount: boolean): Freshness {
  const prompts: string[] = asked.get('prompt')?.match(/[^\s+]+/g) ?? [];
  const maxAge = /^\d{1,9}$/.exec(asked.get('max_age') ?? '')?.[0];
  const choice = wantsAnotherAccount || prompts.includes('select_account') ? 'select_account' : undefined;
  return {
    prompt: prompts.includes('login') ? 'login' : choice,
    maxAgeSeconds: maxAge === undefined ? undefined : Number(maxAge),
  };
}

/**
 * When the user last proved themselves, if that was before this trip. A provider that does not say is taken to have asked
 * them only if it was told to. Throws if it says that it has not asked, though it was.
 */
export function earlierProofIn({ authenticatedAt }: Profile, trip: UpstreamTrip): number | undefined {
  if (authenticatedAt === undefined) return demandsLogin(trip) ? undefined : UNKNOWN_TIME;
  const ageMs = trip.startedAt - authenticatedAt;
  const allowedMs = trip.prompt === 'login' ? 0 : (trip.maxAgeSeconds ?? Infinity) * 1000;
  if (ageMs > allowedMs + SKEW_MS)
    throw new ProviderError('refused', 'It has not asked the user to sign in again, as the app demands');
  // `auth_time` has whole seconds.
  return ageMs < 1000 || ageMs > allowedMs ? undefined : authenticatedAt;
}
