import { Module } from '@nestjs/common';
import { SecretsModule } from '@perennial/platform/secrets';
import { Capabilities } from './capabilities';
import { ClientDirectory } from './client-directory';
import { ClientSecrets } from './client-secrets';
import { ClientStore } from './client-store';
import { GrantTypes } from './grant-types';
import { SpentAssertions } from './spent-assertions';

@Module({
  imports: [SecretsModule],
  providers: [ClientStore, ClientDirectory, ClientSecrets, GrantTypes, Capabilities, SpentAssertions],
  exports: [ClientStore, ClientDirectory, ClientSecrets, GrantTypes, Capabilities, SpentAssertions],
})
export class ClientsModule {}
