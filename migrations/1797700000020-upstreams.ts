import type { LiveSchema } from '@perennial/platform/database';
import { AdditiveMigration } from './additive-migration';
import { planTable } from './table-plan';
import type { Statement } from './table-plan';
import { BIGINT, LONG_TEXT, text } from './table-spec';
import type { TableSpec } from './table-spec';

const TABLES: readonly TableSpec[] = [
  {
    name: 'perennial_upstreams',
    primaryKey: 'id',
    columns: { id: text(64), settings: LONG_TEXT, client_secret: LONG_TEXT },
  },
  {
    name: 'perennial_identities',
    primaryKey: 'id',
    columns: {
      id: text(64),
      upstream_id: text(64),
      issuer_id: text(64),
      label: text(256),
      user_name: text(256),
      subject: text(255),
      login_context: LONG_TEXT,
      authorities: LONG_TEXT,
      created_at: BIGINT,
    },
    indexes: [['user_name'], ['upstream_id']],
  },
  {
    name: 'perennial_upstream_trips',
    primaryKey: 'id',
    columns: { id: text(64), trip: LONG_TEXT, expires_at: BIGINT },
    indexes: [['expires_at']],
  },
];

/** Upstream providers, who is who there, and the logins that are on their way to one. */
export class Upstreams extends AdditiveMigration {
  readonly name = 'Upstreams1797700000020';

  plan(schema: LiveSchema): Statement[] {
    return [
      ...TABLES.flatMap((table) => planTable(table, schema.table(table.name), this.context.dialect)),
      ...this.addColumn(schema, 'perennial_users', 'upstream', text(256)),
      ...this.addColumn(schema, 'perennial_sessions', 'authenticated_at', BIGINT),
      ...this.addColumn(schema, 'perennial_pending_logins', 'authenticated_at', BIGINT),
    ];
  }
}
