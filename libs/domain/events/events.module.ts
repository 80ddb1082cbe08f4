import { Module } from '@nestjs/common';
import { UsersModule } from '@perennial/domain/users';
import { SecretBoxModule } from '@perennial/platform/secret-box';
import { AdminEvents } from './audit/admin-events';
import { AuditLog } from './audit/audit-log';
import { AuditSearch } from './audit/audit-search';
import { DailyCounts } from './counts/daily-counts';
import { EventCounter } from './counts/event-counter';
import { EventSearch } from './history/event-search';
import { Retention } from './history/retention';
import { EventRecorder } from './recording/event-recorder';
import { Publisher } from './recording/publisher';
import { StatisticsJob } from './recording/statistics-job';
import { StrangerGate } from './recording/stranger-gate';
import { ClientUsage } from './usage/client-usage';
import { LastLogins } from './usage/last-logins';
import { UseTable } from './usage/use-table';
import { WebhookQueue } from './webhooks/webhook-queue';
import { WebhookSender } from './webhooks/webhook-sender';
import { WebhookStore } from './webhooks/webhook-store';

const stores = [
  AuditLog,
  AuditSearch,
  ClientUsage,
  Publisher,
  Retention,
  UseTable,
  WebhookQueue,
  WebhookStore,
];

/** The audit, and what its entries entail. */
@Module({ providers: [AdminEvents, ...stores], exports: stores })
export class EventsModule {}

const services = [DailyCounts, EventCounter, EventRecorder, EventSearch, LastLogins, WebhookSender];

/** For the fronts: records what happens there, lists it, and sends it on. */
@Module({
  imports: [EventsModule, SecretBoxModule, UsersModule],
  providers: [StatisticsJob, StrangerGate, ...services],
  exports: [EventsModule, ...services],
})
export class RecordingModule {}
