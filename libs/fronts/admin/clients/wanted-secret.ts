import { usesKeys } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import { randomSecret } from '@perennial/platform/secrets';
import { Problem } from '../http/problem';
import type { ClientInput } from './client.dto';

interface WantedSecret {
  /** In plain text. Null for none, and undefined to keep what there is. */
  readonly secret: string | null | undefined;
  /** What the admin is shown of it. */
  readonly shown?: string;
}

export function willUseKeys(input: ClientInput, present: Client | undefined): boolean {
  const { jwks = present?.settings.jwks, jwks_uri = present?.settings.jwks_uri } = input;
  return usesKeys({ settings: { jwks, jwks_uri } });
}

export function wantedSecret(input: ClientInput, present: Client | undefined): WantedSecret {
  const hadKeys = present !== undefined && usesKeys(present);
  if (willUseKeys(input, present)) {
    if (input.public || input.client_secret !== undefined)
      throw Problem.field(input.public ? 'public' : 'client_secret', 'cannot go with jwks or jwks_uri');
    // Spring accepts any secret from a client without one, so it gets one that nobody is told.
    return { secret: hadKeys && present.secret !== null ? undefined : randomSecret(32) };
  }
  if (input.public && input.client_secret !== undefined)
    throw Problem.field('client_secret', 'must be left out for a public client');
  if (input.public) return { secret: null };
  const needsOne = !present || hadKeys || (input.public === false && present.secret === null);
  const secret = input.client_secret ?? (needsOne ? randomSecret(32) : undefined);
  return { secret, shown: secret };
}
