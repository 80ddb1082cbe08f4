import { Global, Injectable, Module } from '@nestjs/common';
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
    await this.table.insert(transaction, kind, messages);
    this.courier.expectMessages();
  }

  handle<Payload>(kind: MessageKind<Payload>, handler: MessageHandler<Payload>): void {
    this.courier.handlers.set(kind.name, handler);
  }
}

@Global()
@Module({ providers: [Outbox, OutboxTable, Courier], exports: [Outbox] })
export class OutboxModule {}
