export { ConsentRequests } from './consent-requests';
export { PendingLogins } from './pending-logins';
export type { PendingLogin } from './pending-logins';
export { SessionClients } from './session-clients';
export type { LogoutNotice } from './session-clients';
export {
  ConsentRequestEntity,
  PendingLoginEntity,
  SessionClientEntity,
  SessionEntity,
} from './session.entity';
export type { LastSession, Origin, Proof, Session } from './session.entity';
export { Sessions, signInNoteOf } from './sessions';
export { SessionsModule } from './sessions.module';
