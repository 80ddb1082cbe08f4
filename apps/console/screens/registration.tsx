import type { JSX } from 'preact';
import { api, dataOf } from '../api';
import type { Schemas } from '../api';
import { DialogButton } from '../components/dialog';
import { Field } from '../components/fields';
import { BackLink } from '../components/links';
import { Loaded } from '../components/loaded';
import { Notice } from '../components/notice';
import { PagedTable } from '../components/paged-table';
import type { Column } from '../components/paged-table';
import { showSecret } from '../components/secrets';
import { Time } from '../components/values';
import { textOf } from '../edits';
import { refresh, useLoading } from '../hooks';
import { text } from '../text';

const COLUMNS: Column<Schemas['RegistrationTokenView']>[] = [
  [text.madeFor, ({ description }) => description ?? <span class="muted">{text.unnamed}</span>],
  [text.usesLeft, ({ uses_left }) => uses_left, 'labelled'],
  [text.expires, ({ expires_at }) => <Time value={expires_at} />, 'labelled'],
  [
    text.actions,
    ({ id, description }) => (
      <DialogButton
        isDestructive
        label={text.delete}
        title={text.deleteTitle(text.registrationTokenOf(description))}
        done={text.registrationTokenDeleted}
        onSubmit={() =>
          api.DELETE('/admin/registration-tokens/{id}', { params: { path: { id } } }).then(refresh)
        }
      >
        <p>{text.deleteRegistrationTokenDetail}</p>
      </DialogButton>
    ),
    'action',
  ],
];

async function makeToken(form: FormData): Promise<void> {
  const body = {
    description: textOf(form, 'description').trim() || undefined,
    uses: Number(textOf(form, 'uses')),
    expires_in: Number(textOf(form, 'expires_in')),
  };
  const { id, token, description } = await dataOf(api.POST('/admin/registration-tokens', { body }));
  showSecret({
    owner: `registration:${id}`,
    title: text.newRegistrationToken(description),
    label: text.token,
    value: token,
  });
  refresh();
}

export function RegistrationScreen(): JSX.Element {
  const registration = useLoading(() => dataOf(api.GET('/admin/registration')));
  return (
    <>
      <BackLink screen="clients">{text.sections.clients}</BackLink>
      <header>
        <h1>{text.registrationTokens}</h1>
        {registration.value?.mode === 'token' && (
          <DialogButton isPrimary label={text.makeToken} title={text.makeToken} onSubmit={makeToken}>
            <Field name="description" label={text.madeFor} />
            <Field name="uses" type="number" value="1" label={text.uses} required />
            <Field name="expires_in" value="604800" label={text.validFor} choices={text.validities} />
          </DialogButton>
        )}
      </header>
      <Loaded from={registration}>
        {({ mode, scopes, resources }) =>
          mode === 'token' ? (
            <p class="lead">{text.registrationDetail(scopes, resources)}</p>
          ) : (
            <Notice tone="warning">{text.tokensDoNothing[mode]}</Notice>
          )
        }
      </Loaded>
      <PagedTable
        query={null}
        columns={COLUMNS}
        empty={text.noTokens}
        load={(cursor) => dataOf(api.GET('/admin/registration-tokens', { params: { query: { cursor } } }))}
      />
    </>
  );
}
