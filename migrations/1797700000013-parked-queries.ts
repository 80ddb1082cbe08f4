import type { LiveSchema } from '@perennial/platform/database';
import { AdditiveMigration } from './additive-migration';
import { planTable } from './table-plan';
import type { Statement } from './table-plan';
import { BIGINT, LONG_TEXT, text } from './table-spec';
import type { TableSpec } from './table-spec';

const PARKED_QUERIES: TableSpec = {
  name: 'perennial_parked_queries',
  primaryKey: 'id',
  columns: { id: text(64), query: LONG_TEXT, expires_at: BIGINT },
  indexes: [['expires_at']],
};

/** Queries that are too long for a redirect between two of our pages. */
export class ParkedQueries extends AdditiveMigration {
  readonly name = 'ParkedQueries1797700000013';

  plan(schema: LiveSchema): Statement[] {
    return planTable(PARKED_QUERIES, schema.table(PARKED_QUERIES.name), this.context.dialect);
  }
}
