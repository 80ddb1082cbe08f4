import { Module } from '@nestjs/common';
import { SecretsModule } from '@perennial/platform/secrets';
import { ThrottleModule } from '@perennial/platform/throttle';
import { SecretBoxModule } from '@perennial/platform/secret-box';
import { Challenges } from '../passkeys/challenges';
import { Passkeys } from '../passkeys/passkeys';
import { RelyingParty } from '../passkeys/relying-party';
import { UsersModule } from '../users.module';
import { Enrolments } from './enrolments';
import { FactorFinder } from './factor-finder';
import { SecondFactors } from './second-factors';

const services = [SecondFactors, Enrolments, Passkeys, Challenges, RelyingParty];

@Module({
  imports: [SecretBoxModule, SecretsModule, ThrottleModule, UsersModule],
  providers: [FactorFinder, ...services],
  exports: services,
})
export class SecondFactorsModule {}
