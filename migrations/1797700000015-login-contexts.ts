import type { LiveSchema } from '@perennial/platform/database';
import { AdditiveMigration } from './additive-migration';
import type { Statement } from './table-plan';
import { text } from './table-spec';

const TABLES = [
  'perennial_sessions',
  'perennial_pending_logins',
  'perennial_session_clients',
  'perennial_second_factors',
];

/** The client and the parameters by which a user source has found the user, if it goes by any. */
export class LoginContexts extends AdditiveMigration {
  readonly name = 'LoginContexts1797700000015';

  plan(schema: LiveSchema): Statement[] {
    return TABLES.flatMap((table) => this.addColumn(schema, table, 'login_context', text(4096)));
  }
}
