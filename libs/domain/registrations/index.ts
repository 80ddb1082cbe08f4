export {
  documentProblems,
  isDocumentUrl,
  limitProblems,
  SELF_REGISTERED_GRANTS,
  withinLimits,
} from './limits';
export { RegistrationEntity, RegistrationTokenEntity } from './registration.entity';
export { RegistrationTokens } from './registration-tokens';
export { Registrations } from './registrations';
export { RegistrationsModule } from './registrations.module';
