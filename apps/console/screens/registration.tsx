import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { api, dataOf } from '../api';
import type { Schemas } from '../api';
import { DialogButton } from '../components/dialog';
import { Field, textOf } from '../components/form';
import { PagedTable } from '../components/paged-table';
import type { Column } from '../components/paged-table';
import { Copyable } from '../components/secret-panel';
import { Time } from '../components/values';
import { text } from '../text';

const COLUMNS: Column<Schemas['RegistrationTokenView']>[] = [
  [text.madeFor, ({ description }) => description ?? '–'],
  [text.usesLeft, ({ uses_left }) => uses_left],
  [text.expires, ({ expires_at }) => <Time value={expires_at} />],
  [
    text.actions,
    ({ id, description }, reload) => (
      <DialogButton
        isDestructive
        label={text.delete}
        title={text.deleteTitle(description ?? id)}
        onSubmit={() =>
          api.DELETE('/admin/registration-tokens/{id}', { params: { path: { id } } }).then(reload)
        }
      >
        <p>{text.deleteTokenDetail}</p>
      </DialogButton>
    ),
  ],
];

export function RegistrationScreen(): JSX.Element {
  const [token, setToken] = useState<string>();
  const make = async (form: FormData): Promise<void> => {
    const body = {
      description: textOf(form, 'description').trim() || undefined,
      uses: Number(textOf(form, 'uses')),
      expires_in: Number(textOf(form, 'expires_in')),
    };
    setToken((await dataOf(api.POST('/admin/registration-tokens', { body }))).token);
  };
  return (
    <>
      <h1>{text.registrationTokens}</h1>
      <div class="toolbar">
        <span class="muted">{text.registrationDetail}</span>
        <DialogButton isPrimary label={text.makeToken} title={text.makeToken} onSubmit={make}>
          <Field name="description" label={text.madeFor} />
          <Field name="uses" type="number" value="1" label={text.usesLeft} />
          <Field name="expires_in" value="604800" label={text.validFor} choices={text.validities} />
        </DialogButton>
      </div>
      {token !== undefined && (
        <section class="card secret">
          <h2>{text.tokenShownOnce}</h2>
          <Copyable label={text.token} value={token} />
        </section>
      )}
      <PagedTable
        query={token}
        columns={COLUMNS}
        empty={text.noTokens}
        load={(cursor) => dataOf(api.GET('/admin/registration-tokens', { params: { query: { cursor } } }))}
      />
    </>
  );
}
