import { Module } from '@nestjs/common';
import { SecretsModule } from '@perennial/platform/secrets';
import { ThrottleModule } from '@perennial/platform/throttle';
import { UsersModule } from '../users.module';
import { Enrolments } from './enrolments';
import { SecondFactors } from './second-factors';
import { SecretBox } from './secret-box';

const services = [SecondFactors, Enrolments, SecretBox];

@Module({ imports: [SecretsModule, ThrottleModule, UsersModule], providers: services, exports: services })
export class SecondFactorsModule {}
