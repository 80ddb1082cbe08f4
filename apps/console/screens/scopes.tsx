import type { JSX } from 'preact';
import { tidy } from '@perennial/formats/typed-text';
import { api, ApiError, dataOf, taggedOf } from '../api';
import type { Schemas, Tagged } from '../api';
import { DialogButton } from '../components/dialog';
import { Field } from '../components/fields';
import { Filters } from '../components/filters';
import { PagedTable } from '../components/paged-table';
import type { Column } from '../components/paged-table';
import { Tags } from '../components/values';
import { saveEdits, textOf } from '../edits';
import type { Submitted } from '../edits';
import { toJson } from '../exact-json';
import { refresh } from '../hooks';
import type { Route } from '../route';
import { text } from '../text';

type Scope = Schemas['ScopeView'];

const LANGUAGES = ['en', 'zh'] as const;

const read = (name: string): Promise<Tagged<Scope>> =>
  taggedOf(api.GET('/admin/scopes/{name}', { params: { path: { name } } }));

/** Changes the languages that were edited, also of a scope that the admin took for a new one. */
async function describe(name: string, form: Submitted): Promise<void> {
  if (name === '') throw ApiError.field('name', text.problem('is required'));
  await saveEdits<Scope | undefined, unknown>(form, {
    read: () =>
      read(name).catch((error: unknown) => {
        if (error instanceof ApiError && error.status === 404) return { data: undefined, header: {} };
        throw error;
      }),
    valuesOf: (scope) => ({ en: scope?.description.en ?? '', zh: scope?.description.zh ?? '' }),
    write: ({ data: scope, header }) => {
      const description = { ...scope?.description };
      for (const language of LANGUAGES)
        if (form.isEdited(language)) description[language] = textOf(form, language).trim() || undefined;
      if (!description.en && !description.zh) throw ApiError.field('en', text.needsLanguage);
      return api.PUT('/admin/scopes/{name}', {
        params: { path: { name }, header: scope ? header : { 'If-None-Match': '*' } },
        body: { description },
      });
    },
  });
  refresh();
}

async function remove(shown: Scope): Promise<void> {
  const { data, header } = await read(shown.name);
  if (toJson(data) !== toJson(shown)) throw new ApiError(text.changedElsewhere, {}, 412);
  await api.DELETE('/admin/scopes/{name}', { params: { path: { name: shown.name }, header } });
  refresh();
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

function ScopeActions(scope: Scope): JSX.Element {
  const { name, description, built_in } = scope;
  return (
    <div class="buttons">
      <DialogButton
        needsEdits
        label={text.edit}
        submit={text.save}
        title={text.describeTitle(name)}
        done={text.saved}
        onSubmit={(form) => describe(name, form)}
      >
        <Words description={description} />
      </DialogButton>
      {!built_in && (
        <DialogButton
          isDestructive
          label={text.delete}
          title={text.deleteTitle(text.descriptionOf(name))}
          done={text.descriptionDeleted}
          onSubmit={() => remove(scope)}
        >
          <p>{text.deleteScopeDetail}</p>
        </DialogButton>
      )}
    </div>
  );
}

const COLUMNS: Column<Scope>[] = [
  [text.scope, ({ name }) => <Tags items={[name]} />],
  [text.inEnglish, ({ description }) => <span lang="en">{description.en ?? '–'}</span>],
  [text.inChinese, ({ description }) => <span lang="zh-CN">{description.zh ?? '–'}</span>],
  [text.actions, (scope) => <ScopeActions {...scope} />, 'action'],
];

export function ScopesScreen(route: Route): JSX.Element {
  const { search } = route.query;
  return (
    <>
      <header>
        <h1>{text.sections.scopes}</h1>
        <DialogButton
          isPrimary
          label={text.describeScope}
          submit={text.save}
          title={text.describeScope}
          done={text.saved}
          onSubmit={(form) => describe(tidy(textOf(form, 'name')), form)}
        >
          <Field name="name" label={text.scope} required />
          <Words />
        </DialogButton>
      </header>
      <p class="lead">{text.scopesDetail}</p>
      <Filters route={route} filters={[{ name: 'search', label: text.nameOrDescription }]} />
      <PagedTable
        query={route.query}
        columns={COLUMNS}
        keyOf={({ name }) => name}
        empty={text.noScopes}
        load={(cursor) => dataOf(api.GET('/admin/scopes', { params: { query: { search, cursor } } }))}
      />
    </>
  );
}
