import { Global, Injectable, Module } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import type { Transaction } from '@perennial/platform/database';
import { Courier } from './courier';
import type { Message, MessageHandler, MessageKind } from './message';
import { OutboxTable } from './outbox-table';

/** What must reach somebody outside, at least once, whatever becomes of this instance. */
@Injectable()
export class Outbox {
  constructor(
    private readonly table: OutboxTable,
    private readonly courier: Courier,
  ) {}

  /** Takes the transaction of their cause, so that neither is stored without the other. */
  async add<Payload>(
    transaction: Transaction,
    kind: MessageKind<Payload>,
    messages: readonly Message<Payload>[],
  ): Promise<void> {
    if (messages.length === 0) return;
    await this.table.insert(transaction, kind, messages);
    this.courier.expectMessages();
  }

  /** How many messages have yet to reach a destination. */
  backlog(manager: EntityManager, kind: MessageKind<unknown>, destination: string): Promise<number> {
    return this.table.count(manager, kind.name, destination);
  }

  /** Gives up on a destination's messages. One that is under way may still arrive. */
  drop(transaction: Transaction, kind: MessageKind<unknown>, destination: string): Promise<void> {
    return this.table.removeAll(transaction, kind.name, destination);
  }

  handle<Payload>(kind: MessageKind<Payload>, handler: MessageHandler<Payload>): void {
    this.courier.services.set(kind.name, { limits: kind.limits, handler });
  }
}

@Global()
@Module({ providers: [Outbox, OutboxTable, Courier], exports: [Outbox] })
export class OutboxModule {}
