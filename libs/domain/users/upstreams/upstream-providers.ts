import { Injectable } from '@nestjs/common';
import { Issuer } from '@perennial/platform/config';
import { ProviderError, Providers } from '@perennial/platform/providers';
import type { Provider, ProviderSettings } from '@perennial/platform/providers';
import { SecretBox } from '@perennial/platform/secret-box';
import { callbackPathOf } from './upstream';
import type { Upstream } from './upstream';

/** Gives the client that speaks to an upstream. Its methods throw `ProviderError`. */
@Injectable()
export class UpstreamProviders {
  constructor(
    private readonly providers: Providers,
    private readonly box: SecretBox,
    private readonly issuer: Issuer,
  ) {}

  redirectUriOf(id: string): string {
    return this.issuer.url + callbackPathOf(id);
  }

  async of(upstream: Upstream): Promise<Provider> {
    return this.providers.of(await this.settingsOf(upstream));
  }

  /** Tries its metadata, its keys and our credentials, with nothing cached. */
  async check(upstream: Upstream): Promise<void> {
    await (await this.providers.anew(await this.settingsOf(upstream))).check();
  }

  private async settingsOf(upstream: Upstream): Promise<ProviderSettings> {
    const { id, type, issuer, clientId, authMethod, scope, groupsClaim, sealedSecret } = upstream;
    const clientSecret = await this.box.open(sealedSecret);
    if (clientSecret === undefined)
      throw new ProviderError(
        'faulty',
        'Its client_secret was encrypted with a key that is lost. Give it again',
      );
    const mapped = Object.keys(upstream.authorityMapping).map((group) => group.replace(/\/.*/, ''));
    const organizations = type === 'github' ? [...upstream.allowedOrganizations, ...mapped] : [];
    const redirectUri = this.redirectUriOf(id);
    return {
      type,
      issuer,
      clientId,
      clientSecret,
      authMethod,
      scope,
      groupsClaim,
      organizations,
      redirectUri,
    };
  }
}
