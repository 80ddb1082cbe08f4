import type { JSX } from 'preact';
import { download } from '../../api';
import { DialogButton } from '../../components/dialog';
import { Check, Field } from '../../components/fields';
import { textOf } from '../../edits';
import type { Submitted } from '../../edits';
import { usePowers } from '../../me';
import { text } from '../../text';

const words = text.bulk;

function save(form: Submitted): Promise<void> {
  const format = textOf(form, 'format');
  return download('/admin/user-export', { format, with_hashes: form.has('with_hashes') }, `users.${format}`);
}

export function ExportUsers(): JSX.Element {
  const has = usePowers();
  return (
    <DialogButton label={words.export} title={words.exportTitle} onSubmit={save}>
      <Field name="format" label={words.format} value="csv" choices={words.formats} />
      {has('admin') && <Check name="with_hashes" label={words.withHashes} hint={words.hashesHint} />}
      <p class="muted">{text.upstreams.notExported}</p>
    </DialogButton>
  );
}
