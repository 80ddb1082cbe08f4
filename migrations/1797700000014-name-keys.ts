import type { LiveSchema } from '@perennial/platform/database';
import { AdditiveMigration } from './additive-migration';
import { planIndex } from './table-plan';
import type { Statement } from './table-plan';
import { text } from './table-spec';

/** What finds a built-in user by a name that is typed another way. The servers fill it in. */
export class NameKeys extends AdditiveMigration {
  readonly name = 'NameKeys1797700000014';

  plan(schema: LiveSchema): Statement[] {
    return [
      ...this.addColumn(schema, 'perennial_users', 'name_key', text(64)),
      ...planIndex(schema, this.context.dialect, 'perennial_users', { name_key: text(64) }),
    ];
  }
}
