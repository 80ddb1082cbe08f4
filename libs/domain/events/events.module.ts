import { Module } from '@nestjs/common';
import { AuditLog } from './audit-log';
import { AuditSearch } from './audit-search';

@Module({ providers: [AuditLog, AuditSearch], exports: [AuditLog, AuditSearch] })
export class EventsModule {}
