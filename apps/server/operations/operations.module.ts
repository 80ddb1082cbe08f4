import { Module } from '@nestjs/common';
import { AdminModule } from '@perennial/admin';
import { UsersModule } from '@perennial/users';
import { PurgeJob } from '../purge/purge-job';
import { PurgeModule } from '../purge/purge.module';
import { HealthController } from './health.controller';
import { MetricsController } from './metrics.controller';
import { StartUp } from './start-up';

/** What a running server has besides its two fronts. */
@Module({
  imports: [AdminModule, UsersModule, PurgeModule],
  controllers: [HealthController, MetricsController],
  providers: [StartUp, PurgeJob],
})
export class OperationsModule {}
