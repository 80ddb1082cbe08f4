import type { LiveSchema } from '@perennial/platform/database';
import { AdditiveMigration } from './additive-migration';
import { planIndex, planTable } from './table-plan';
import type { Statement } from './table-plan';
import { BIGINT, FLAG, LONG_TEXT, text } from './table-spec';
import type { TableSpec } from './table-spec';

const TABLES: readonly TableSpec[] = [
  {
    name: 'perennial_events',
    primaryKey: 'id',
    columns: {
      id: text(32),
      recorded_at: BIGINT,
      type: text(64),
      user_name: text(256),
      client_id: text(256),
      client_type_id: text(64),
      address: text(64),
      request_id: text(64),
      details: LONG_TEXT,
    },
    indexes: [
      ['type', 'id'],
      ['user_name', 'id'],
      ['client_id', 'id'],
      ['client_type_id', 'id'],
      ['request_id', 'id'],
    ],
  },
  {
    name: 'perennial_event_counts',
    primaryKey: 'id',
    columns: { id: text(64), hour_at: BIGINT, type: text(64), client_id: text(256), total: BIGINT },
    indexes: [['hour_at'], ['client_id', 'hour_at']],
  },
  {
    name: 'perennial_event_tallies',
    primaryKey: 'id',
    columns: { id: text(64), total: BIGINT, expires_at: BIGINT },
    indexes: [['expires_at']],
  },
  {
    name: 'perennial_last_uses',
    primaryKey: 'id',
    columns: {
      id: text(64),
      holder_id: text(64),
      login: LONG_TEXT,
      used_at: BIGINT,
      is_forgotten: FLAG,
      expires_at: BIGINT,
    },
    indexes: [['holder_id'], ['expires_at']],
  },
  {
    name: 'perennial_webhooks',
    primaryKey: 'id',
    columns: {
      id: text(64),
      description: text(256),
      origin: LONG_TEXT,
      url: LONG_TEXT,
      secret: LONG_TEXT,
      previous_secret: LONG_TEXT,
      previous_secret_expires_at: BIGINT,
      types: LONG_TEXT,
      is_enabled: FLAG,
      created_at: BIGINT,
      succeeded_at: BIGINT,
      failures: LONG_TEXT,
    },
  },
];

/** Events with their counts, the last use of clients and users, and webhooks. */
export class Events extends AdditiveMigration {
  readonly name = 'Events1797700000018';

  plan(schema: LiveSchema): Statement[] {
    const { dialect } = this.context;
    const backlog = { destination: text(256), kind: text(64), expires_at: BIGINT };
    const queue = { kind: text(64), destination: text(256), due_at: BIGINT };
    return [
      ...TABLES.flatMap((table) => planTable(table, schema.table(table.name), dialect)),
      ...planIndex(schema, dialect, 'perennial_outbox', backlog),
      ...planIndex(schema, dialect, 'perennial_outbox', queue),
    ];
  }
}
