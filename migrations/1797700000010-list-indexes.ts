import type { LiveSchema } from '@perennial/platform/database';
import { AdditiveMigration } from './additive-migration';
import { planIndex } from './table-plan';
import type { Statement } from './table-plan';
import { text } from './table-spec';

/** For the audit by user and the list of scopes, which would read their whole tables. */
export class ListIndexes extends AdditiveMigration {
  readonly name = 'ListIndexes1797700000010';

  plan(schema: LiveSchema): Statement[] {
    const { dialect } = this.context;
    return [
      ...planIndex(schema, dialect, 'perennial_audit', { actor_user_name: text(256) }),
      ...planIndex(schema, dialect, 'perennial_scopes', { name: text(256) }),
    ];
  }
}
