import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { sha256 } from '@perennial/platform/secrets';
import type { Provider, ProviderSettings } from './provider';

/** Keeps a provider's metadata and keys for as long as its settings stay. The client library is loaded at the first use. */
@Injectable()
export class Providers {
  private readonly known = new LRUCache<string, Promise<Provider>>({ max: 100 });

  of(settings: ProviderSettings): Promise<Provider> {
    const key = sha256(JSON.stringify(settings));
    const provider = this.known.get(key) ?? this.anew(settings);
    this.known.set(key, provider);
    return provider;
  }

  /** One that has nothing cached. */
  async anew(settings: ProviderSettings): Promise<Provider> {
    return settings.type === 'github'
      ? new (await import('./github-provider')).GitHubProvider(settings)
      : new (await import('./openid-provider')).OpenIdProvider(settings);
  }
}
