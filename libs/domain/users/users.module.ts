import { Module } from '@nestjs/common';
import { SecretsModule } from '@perennial/platform/secrets';
import { ThrottleModule } from '@perennial/platform/throttle';
import { UserDatabase } from './query/user-database';
import { UserStore } from './built-in/user-store';
import { Users } from './users';

@Module({
  imports: [SecretsModule, ThrottleModule],
  providers: [UserDatabase, UserStore, Users],
  exports: [UserStore, Users],
})
export class UsersModule {}
