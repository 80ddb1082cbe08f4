import { Module } from '@nestjs/common';
import { Providers } from '@perennial/platform/providers';
import { SecretBoxModule } from '@perennial/platform/secret-box';
import { Identities } from './identities';
import { UpstreamProviders } from './upstream-providers';
import { UpstreamStore } from './upstream-store';

const services = [Identities, UpstreamProviders, UpstreamStore];

@Module({ imports: [SecretBoxModule], providers: [Providers, ...services], exports: services })
export class UpstreamsModule {}
