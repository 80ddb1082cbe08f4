import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { api, dataOf } from '../api';
import type { Schemas } from '../api';
import { DialogButton } from '../components/dialog';
import { Field, textOf } from '../components/form';
import { PagedTable } from '../components/paged-table';
import type { Column } from '../components/paged-table';
import { Tags } from '../components/values';
import { text } from '../text';

type Scope = Schemas['ScopeView'];

function describe(name: string, form: FormData): Promise<unknown> {
  const description = {
    en: textOf(form, 'en').trim() || undefined,
    zh: textOf(form, 'zh').trim() || undefined,
  };
  return api.PUT('/admin/scopes/{name}', { params: { path: { name } }, body: { description } });
}

function Words({ description }: Partial<Scope>): JSX.Element {
  return (
    <>
      <Field
        name="en"
        label={text.inEnglish}
        hint="It will be able to: See your orders"
        value={description?.en}
      />
      <Field name="zh" label={text.inChinese} hint="它将可以：查看您的订单" value={description?.zh} />
    </>
  );
}

const COLUMNS: Column<Scope>[] = [
  [text.scope, ({ name }) => <Tags items={[name]} />],
  [text.inEnglish, ({ description }) => <span lang="en">{description.en ?? '–'}</span>],
  [text.inChinese, ({ description }) => <span lang="zh-CN">{description.zh ?? '–'}</span>],
  [
    text.actions,
    ({ name, description, built_in }, reload) => (
      <div class="buttons">
        <DialogButton
          label={text.edit}
          submit={text.save}
          title={name}
          onSubmit={(form) => describe(name, form).then(reload)}
        >
          <Words description={description} />
        </DialogButton>
        {!built_in && (
          <DialogButton
            isDestructive
            label={text.delete}
            title={text.deleteTitle(name)}
            onSubmit={() => api.DELETE('/admin/scopes/{name}', { params: { path: { name } } }).then(reload)}
          >
            <p>{text.deleteScopeDetail}</p>
          </DialogButton>
        )}
      </div>
    ),
  ],
];

export function ScopesScreen(): JSX.Element {
  const [added, setAdded] = useState(0);
  const add = (form: FormData): Promise<void> =>
    describe(textOf(form, 'name').trim(), form).then(() => setAdded(added + 1));
  return (
    <>
      <h1>{text.sections.scopes}</h1>
      <div class="toolbar">
        <span class="muted">{text.scopesDetail}</span>
        <DialogButton
          isPrimary
          label={text.describeScope}
          submit={text.save}
          title={text.describeScope}
          onSubmit={add}
        >
          <Field name="name" label={text.scope} required />
          <Words />
        </DialogButton>
      </div>
      <PagedTable
        query={added}
        columns={COLUMNS}
        empty="–"
        load={(cursor) => dataOf(api.GET('/admin/scopes', { params: { query: { cursor } } }))}
      />
    </>
  );
}
