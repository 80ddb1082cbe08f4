export { ConsentRequests } from './consent-requests';
export { SessionClients } from './session-clients';
export type { LogoutNotice } from './session-clients';
export { ConsentRequestEntity, SessionClientEntity, SessionEntity } from './session.entity';
export type { LastSession, Session } from './session.entity';
export { Sessions, signInNoteOf } from './sessions';
export { SessionsModule } from './sessions.module';
