export { COMMAND_LINE, FIRST_START, PURGE, SELF_REGISTRATION, UPGRADE } from './actor';
export type { Actor } from './actor';
export { AUDIT_ACTIONS, changesBetween } from './audit-entry';
export type { AuditAction, Changes } from './audit-entry';
export { AuditLog } from './audit-log';
export { AuditSearch } from './audit-search';
export type { RecordedEntry } from './audit-search';
export { AuditEntity } from './audit.entity';
export { EventsModule } from './events.module';
