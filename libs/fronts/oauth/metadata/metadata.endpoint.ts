import { Injectable } from '@nestjs/common';
import { Issuer } from '@perennial/platform/config';
import { OAuthServer } from '../core/feature';
import type { Feature } from '../core/feature';
import type { JsonEndpoint } from '../core/json-endpoint';

type Metadata = Record<string, string | boolean | readonly string[]>;

/** Gives a feature's part of the metadata. A list is joined to what earlier steps gave under its name. */
export type MetadataStep = (issuer: string) => Metadata;

/** RFC 8414. */
@Injectable()
export class MetadataEndpoint implements JsonEndpoint, Feature {
  constructor(
    private readonly issuer: Issuer,
    private readonly server: OAuthServer,
  ) {}

  install({ endpoints }: OAuthServer): void {
    endpoints.set('/.well-known/oauth-authorization-server', {
      endpoint: this,
      methods: ['GET', 'HEAD'],
      cors: 'anyone',
      isWellKnown: true,
    });
  }

  handle(): Promise<string> {
    const metadata: Metadata = { issuer: this.issuer.url };
    for (const step of this.server.metadata) {
      for (const [name, value] of Object.entries(step(this.issuer.url))) {
        const earlier = metadata[name];
        metadata[name] =
          typeof earlier === 'object' && typeof value === 'object'
            ? [...new Set([...earlier, ...value])]
            : value;
      }
    }
    return Promise.resolve(JSON.stringify(metadata));
  }
}
