import type { LiveSchema } from '@perennial/platform/database';
import { AdditiveMigration } from './additive-migration';
import { planTable } from './table-plan';
import type { Statement } from './table-plan';
import { BIGINT, FLAG, LONG_TEXT, text } from './table-spec';
import type { TableSpec } from './table-spec';

const TABLES: TableSpec[] = [
  {
    name: 'perennial_passkeys',
    primaryKey: 'id',
    columns: {
      id: text(64),
      factor_id: text(64),
      name: text(64),
      user_name: text(256),
      subject: text(255),
      login_context: text(4096),
      password_stamp: text(64),
      host_id: text(64),
      user_handle: text(64),
      credential_id: LONG_TEXT,
      public_key: LONG_TEXT,
      transports: text(128),
      sign_count: BIGINT,
      user_verified: FLAG,
      discoverable: FLAG,
      created_at: BIGINT,
      used_at: BIGINT,
    },
    indexes: [['factor_id'], ['host_id'], ['subject']],
  },
  {
    name: 'perennial_spent_challenges',
    primaryKey: 'id',
    columns: { id: text(64), expires_at: BIGINT },
    indexes: [['expires_at']],
  },
];

/** Passkeys, and the challenges that have been answered. */
export class Passkeys extends AdditiveMigration {
  readonly name = 'Passkeys1797700000021';

  plan(schema: LiveSchema): Statement[] {
    return TABLES.flatMap((table) => planTable(table, schema.table(table.name), this.context.dialect));
  }
}
