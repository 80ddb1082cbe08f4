import type { LiveSchema } from '@perennial/platform/database';
import { AdditiveMigration } from './additive-migration';
import { planTable } from './table-plan';
import type { Statement } from './table-plan';
import { BIGINT, FLAG, INT, LONG_TEXT, text } from './table-spec';
import type { TableSpec } from './table-spec';

const TABLES: TableSpec[] = [
  {
    name: 'perennial_device_requests',
    primaryKey: 'id',
    columns: {
      id: text(64),
      device_id: text(64),
      client_id: text(256),
      wanted: LONG_TEXT,
      status: text(16),
      code: text(64),
      polled_at: BIGINT,
      interval_ms: INT,
      ends_at: BIGINT,
      expires_at: BIGINT,
    },
    indexes: [['device_id'], ['expires_at']],
  },
  {
    name: 'perennial_spent_assertions',
    primaryKey: 'id',
    columns: { id: text(64), expires_at: BIGINT },
    indexes: [['expires_at']],
  },
  {
    name: 'perennial_registrations',
    primaryKey: 'id',
    columns: { id: text(64), client_id: text(256), fresh_until: BIGINT, is_used: FLAG, expires_at: BIGINT },
    indexes: [['expires_at']],
  },
  {
    name: 'perennial_registration_tokens',
    primaryKey: 'id',
    columns: { id: text(64), description: text(256), uses_left: INT, created_at: BIGINT, expires_at: BIGINT },
  },
];

/** The device grant, `private_key_jwt` and self-registration. */
export class DevicesAndRegistration extends AdditiveMigration {
  readonly name = 'DevicesAndRegistration1797700000008';

  plan(schema: LiveSchema): Statement[] {
    return TABLES.flatMap((table) => planTable(table, schema.table(table.name), this.context.dialect));
  }
}
