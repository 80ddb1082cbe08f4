export { Enrolments } from './enrolments';
export {
  DataKeyEntity,
  EnrolmentEntity,
  RecoveryCodeEntity,
  SecondFactorEntity,
} from './second-factor.entity';
export { SecondFactors } from './second-factors';
export type { FactorState } from './second-factors';
export { SecondFactorsModule } from './second-factors.module';
export { SecretBox } from './secret-box';
export { keyUri } from './totp';
