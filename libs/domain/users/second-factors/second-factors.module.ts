import { Module } from '@nestjs/common';
import { SecretsModule } from '@perennial/platform/secrets';
import { ThrottleModule } from '@perennial/platform/throttle';
import { UsersModule } from '../users.module';
import { Enrolments } from './enrolments';
import { FactorFinder } from './factor-finder';
import { SecondFactors } from './second-factors';
import { SecretBox } from './secret-box';

const services = [SecondFactors, Enrolments, SecretBox];

@Module({
  imports: [SecretsModule, ThrottleModule, UsersModule],
  providers: [FactorFinder, ...services],
  exports: services,
})
export class SecondFactorsModule {}
