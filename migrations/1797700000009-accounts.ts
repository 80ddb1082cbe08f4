import type { LiveSchema } from '@perennial/platform/database';
import { AdditiveMigration } from './additive-migration';
import { planTable } from './table-plan';
import type { Statement } from './table-plan';
import { BIGINT, FLAG, LONG_TEXT, text } from './table-spec';
import type { TableSpec } from './table-spec';

const TABLES: TableSpec[] = [
  {
    name: 'perennial_scopes',
    primaryKey: 'id',
    columns: { id: text(64), name: text(256), description: LONG_TEXT },
  },
  {
    name: 'perennial_pending_logins',
    primaryKey: 'id',
    columns: {
      id: text(64),
      user_name: text(256),
      subject: text(255),
      password_stamp: text(64),
      has_second_factor: FLAG,
      expires_at: BIGINT,
    },
    indexes: [['user_name'], ['expires_at']],
  },
  {
    name: 'perennial_second_factors',
    primaryKey: 'id',
    columns: {
      id: text(64),
      name_id: text(64),
      subject_id: text(64),
      secret: LONG_TEXT,
      last_step: BIGINT,
      recovered_at: BIGINT,
    },
    indexes: [['name_id'], ['subject_id']],
  },
  {
    name: 'perennial_recovery_codes',
    primaryKey: 'id',
    columns: { id: text(64), factor_id: text(64) },
    indexes: [['factor_id']],
  },
  {
    name: 'perennial_enrolments',
    primaryKey: 'id',
    columns: { id: text(64), secret: LONG_TEXT, expires_at: BIGINT },
    indexes: [['expires_at']],
  },
  { name: 'perennial_data_keys', primaryKey: 'id', columns: { id: text(64), sealed_key: LONG_TEXT } },
];

/** Descriptions of scopes, what users see of their sessions, and the second factor. */
export class Accounts extends AdditiveMigration {
  readonly name = 'Accounts1797700000009';

  plan(schema: LiveSchema): Statement[] {
    return [
      ...this.addColumn(schema, 'perennial_users', 'password_change_required', FLAG),
      ...this.addColumn(schema, 'perennial_sessions', 'has_second_factor', FLAG),
      ...this.addColumn(schema, 'perennial_sessions', 'user_agent', text(256)),
      ...this.addColumn(schema, 'perennial_sessions', 'address', text(64)),
      ...TABLES.flatMap((table) => planTable(table, schema.table(table.name), this.context.dialect)),
    ];
  }
}
