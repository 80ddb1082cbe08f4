import type { LiveSchema } from '@perennial/platform/database';
import { AdditiveMigration } from './additive-migration';
import { planIndex, planTable } from './table-plan';
import type { Statement } from './table-plan';
import { BIGINT, FLAG, text } from './table-spec';
import type { TableSpec } from './table-spec';

const USERS = 'perennial_users';
const USER_COLUMNS = { subject: text(255), email_key: text(64) };

const LINKS: TableSpec = {
  name: 'perennial_user_links',
  primaryKey: 'id',
  columns: {
    id: text(64),
    user_name: text(256),
    subject: text(255),
    password_stamp: text(64),
    made_by: text(32),
    email_id: text(64),
    expires_at: BIGINT,
  },
  indexes: [['user_name'], ['expires_at']],
};

/** A built-in user's own `sub`, the key of their email, and the links by which they choose a password. */
export class People extends AdditiveMigration {
  readonly name = 'People1797700000019';

  plan(schema: LiveSchema): Statement[] {
    const { dialect } = this.context;
    return [
      ...Object.entries(USER_COLUMNS).flatMap(([column, type]) => [
        ...this.addColumn(schema, USERS, column, type),
        ...planIndex(schema, dialect, USERS, { [column]: type }),
      ]),
      ...this.addColumn(schema, USERS, 'email_from_narrow_admin', FLAG),
      ...planTable(LINKS, schema.table(LINKS.name), dialect),
    ];
  }
}
