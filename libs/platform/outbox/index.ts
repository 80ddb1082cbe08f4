export { MessageKind } from './message';
export type { Delivery, Message, MessageHandler } from './message';
export { Outbox, OutboxModule } from './outbox';
export { OutboxEntity } from './outbox.entity';
export { post } from './post';
