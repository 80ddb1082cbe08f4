import type { LiveSchema } from '@perennial/platform/database';
import { AdditiveMigration } from './additive-migration';
import { planIndex, planTable } from './table-plan';
import type { Statement } from './table-plan';
import { BIGINT, LONG_TEXT, text } from './table-spec';
import type { TableSpec } from './table-spec';

const FORM_ANSWERS: TableSpec = {
  name: 'perennial_form_answers',
  primaryKey: 'id',
  columns: { id: text(64), sender_id: text(64), answer: LONG_TEXT, expires_at: BIGINT },
  indexes: [['expires_at'], ['sender_id']],
};

/** What a page has answered to a form, for when the form comes again, and the cookie that an answer has replaced. */
export class FormAnswers extends AdditiveMigration {
  readonly name = 'FormAnswers1797700000016';

  plan(schema: LiveSchema): Statement[] {
    const { dialect } = this.context;
    return [
      ...planTable(FORM_ANSWERS, schema.table(FORM_ANSWERS.name), dialect),
      ...this.addColumn(schema, 'perennial_sessions', 'replaced_id', text(64)),
      ...planIndex(schema, dialect, 'perennial_sessions', { replaced_id: text(64) }),
    ];
  }
}
