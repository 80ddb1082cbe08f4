import type { LiveSchema } from '@perennial/platform/database';
import { AdditiveMigration } from './additive-migration';
import { planTable } from './table-plan';
import type { Statement } from './table-plan';
import { BIGINT, LONG_TEXT, text } from './table-spec';
import type { TableSpec } from './table-spec';

const FORM_ANSWERS: TableSpec = {
  name: 'perennial_form_answers',
  primaryKey: 'id',
  columns: { id: text(64), sender_id: text(64), answer: LONG_TEXT, expires_at: BIGINT },
  indexes: [['expires_at'], ['sender_id']],
};

/** What a page has answered to a form, for when the form comes again. */
export class FormAnswers extends AdditiveMigration {
  readonly name = 'FormAnswers1797700000016';

  plan(schema: LiveSchema): Statement[] {
    return planTable(FORM_ANSWERS, schema.table(FORM_ANSWERS.name), this.context.dialect);
  }
}
