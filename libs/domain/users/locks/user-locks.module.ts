import { Module } from '@nestjs/common';
import { ThrottleModule } from '@perennial/platform/throttle';
import { FactorFinder } from '../second-factors/factor-finder';
import { UsersModule } from '../users.module';
import { UserLocks } from './user-locks';

@Module({
  imports: [ThrottleModule, UsersModule],
  providers: [FactorFinder, UserLocks],
  exports: [UserLocks],
})
export class UserLocksModule {}
