import { Module } from '@nestjs/common';
import { AdminModule } from '@perennial/fronts/admin';
import { ClientsModule } from '@perennial/domain/clients';
import { BackgroundPurgeModule } from '@perennial/domain/purge';
import { KeysModule } from '@perennial/domain/keys';
import { PrincipalsModule } from '@perennial/domain/access';
import { UsersModule } from '@perennial/domain/users';
import { TokensModule } from '@perennial/domain/tokens';
import { SecretBoxModule } from '@perennial/platform/secret-box';
import { HealthController } from './health.controller';
import { MetricsController } from './metrics.controller';
import { Preparation } from './preparation';
import { RegistryEntry } from './registry-entry';
import { StartUp } from './start-up';
import { StopNotice } from './stop-notice';

/** What a running server has besides its two fronts. */
@Module({
  imports: [
    AdminModule,
    ClientsModule,
    KeysModule,
    PrincipalsModule,
    SecretBoxModule,
    TokensModule,
    UsersModule,
    BackgroundPurgeModule,
  ],
  controllers: [HealthController, MetricsController],
  providers: [Preparation, RegistryEntry, StartUp, StopNotice],
})
export class OperationsModule {}
