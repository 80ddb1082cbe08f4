export {
  documentProblems,
  isDocumentUrl,
  limitProblems,
  needsUsersAnswer,
  SELF_REGISTERED_GRANTS,
  usefulPartOf,
  withinLimits,
} from './limits';
export { RegistrationEntity, RegistrationTokenEntity } from './registration.entity';
export { RegistrationTokens } from './registration-tokens';
export { Registrations } from './registrations';
export { RegistrationsModule } from './registrations.module';
