import type { LiveSchema } from '@perennial/platform/database';
import { AdditiveMigration } from './additive-migration';
import { planTable } from './table-plan';
import type { Statement } from './table-plan';
import { BIGINT, INT, LONG_TEXT, text } from './table-spec';
import type { TableSpec } from './table-spec';

const OUTBOX: TableSpec = {
  name: 'perennial_outbox',
  primaryKey: 'id',
  columns: {
    id: text(64),
    kind: text(64),
    destination: text(256),
    payload: LONG_TEXT,
    attempts: INT,
    due_at: BIGINT,
    expires_at: BIGINT,
  },
  indexes: [['due_at'], ['expires_at']],
};

/** Messages that have yet to be delivered. */
export class Outbox extends AdditiveMigration {
  readonly name = 'Outbox1797700000011';

  plan(schema: LiveSchema): Statement[] {
    return planTable(OUTBOX, schema.table(OUTBOX.name), this.context.dialect);
  }
}
