import type { LiveSchema } from '@perennial/platform/database';
import { AdditiveMigration } from './additive-migration';
import { planIndex } from './table-plan';
import type { Statement } from './table-plan';
import { text } from './table-spec';

const COLUMNS = [
  ['perennial_audit', 'user_name', text(256)],
  ['perennial_audit', 'client_id', text(256)],
  ['perennial_failures', 'account_id', text(64)],
] as const;

/** Whom an audit entry is about, and whose failures a counter holds. Earlier rows keep NULL. */
export class Subjects extends AdditiveMigration {
  readonly name = 'Subjects1797700000017';

  plan(schema: LiveSchema): Statement[] {
    return COLUMNS.flatMap(([table, column, type]) => [
      ...this.addColumn(schema, table, column, type),
      ...planIndex(schema, this.context.dialect, table, { [column]: type }),
    ]);
  }
}
