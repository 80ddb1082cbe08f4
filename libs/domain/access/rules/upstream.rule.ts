import { Injectable } from '@nestjs/common';
import { UpstreamStore } from '@perennial/domain/users';
import { deny } from '../decision';
import type { Question, Refusal, Rule } from '../decision';

const PROVIDER_GONE = deny('The provider that made the user has been removed');
const NOT_VOUCHED_FOR = deny('The user has to sign in at their provider again');

/** A provider does not say when it disables somebody. So its word lasts only for a time, whichever way they come in. */
@Injectable()
export class UpstreamRule implements Rule {
  constructor(private readonly upstreams: UpstreamStore) {}

  async refuse({ account: { upstream: standing } }: Question): Promise<Refusal | undefined> {
    if (!standing) return undefined;
    // Another instance may just have added it.
    const upstream =
      (await this.upstreams.servedAs(standing.id)) ?? (await this.upstreams.current(standing.id));
    if (!upstream) return PROVIDER_GONE;
    const isRecent = Date.now() < standing.signedInAt + upstream.recheckSeconds * 1000;
    return isRecent && standing.epoch >= upstream.epoch ? undefined : NOT_VOUCHED_FOR;
  }
}
