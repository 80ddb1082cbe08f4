import { Module } from '@nestjs/common';
import { SecretsModule } from '@perennial/secrets';
import { ClientDirectory } from './client-directory';
import { ClientSecrets } from './client-secrets';
import { ClientStore } from './client-store';

@Module({
  imports: [SecretsModule],
  providers: [ClientStore, ClientDirectory, ClientSecrets],
  exports: [ClientStore, ClientDirectory, ClientSecrets],
})
export class ClientsModule {}
