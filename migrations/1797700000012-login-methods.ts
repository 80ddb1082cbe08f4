import type { LiveSchema } from '@perennial/platform/database';
import { AdditiveMigration } from './additive-migration';
import { planIndex } from './table-plan';
import type { Statement } from './table-plan';
import { text } from './table-spec';

/** How a browser signed in, and what finds a second factor under another spelling of its user's name. */
export class LoginMethods extends AdditiveMigration {
  readonly name = 'LoginMethods1797700000012';

  plan(schema: LiveSchema): Statement[] {
    return [
      ...this.addColumn(schema, 'perennial_sessions', 'methods', text(128)),
      ...this.addColumn(schema, 'perennial_pending_logins', 'methods', text(128)),
      ...this.addColumn(schema, 'perennial_second_factors', 'user_name', text(256)),
      ...this.addColumn(schema, 'perennial_second_factors', 'skeleton_id', text(64)),
      ...planIndex(schema, this.context.dialect, 'perennial_second_factors', { skeleton_id: text(64) }),
    ];
  }
}
