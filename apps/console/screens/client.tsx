import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { api, dataOf } from '../api';
import type { Schemas } from '../api';
import { DialogButton } from '../components/dialog';
import { Check, Field, textOf } from '../components/form';
import { Loaded } from '../components/loaded';
import { SecretPanel } from '../components/secret-panel';
import { Time } from '../components/values';
import { useLoading } from '../hooks';
import { link, navigate } from '../route';
import type { Route } from '../route';
import { text } from '../text';
import { ClientForm } from './client-form';
import type { ClientInput } from './client-changes';
import { ClientBadges, displayName } from './clients';

export function ClientScreen({ query: { id = '' } }: Route): JSX.Element {
  return <ClientDetails key={id} id={id} />;
}

function ClientDetails({ id }: { id: string }): JSX.Element {
  const params = { path: { id } };
  const loading = useLoading(async () => {
    const call = api.GET('/admin/clients/{id}', { params });
    return { client: await dataOf(call), etag: (await call).response.headers.get('etag') ?? undefined };
  });
  const [rotated, setRotated] = useState<Schemas['ClientWithSecret']>();
  const [isSaved, setSaved] = useState(false);

  const save = async (body: ClientInput): Promise<void> => {
    setSaved(false);
    const header = { 'If-Match': loading.value?.etag };
    const saved = await dataOf(api.PATCH('/admin/clients/{id}', { params: { ...params, header }, body }));
    // One that loses its keys gets a secret.
    if (saved.client_secret !== undefined) setRotated(saved);
    setSaved(true);
    loading.reload();
  };
  const rotate = async (form: FormData): Promise<void> => {
    setRotated(
      await dataOf(
        api.POST('/admin/clients/{id}/secret', {
          params,
          body: {
            overlap_seconds: Number(textOf(form, 'overlap_seconds')),
            end_tokens: form.has('end_tokens'),
          },
        }),
      ),
    );
    loading.reload();
  };
  const archive = (): Promise<void> => api.DELETE('/admin/clients/{id}', { params }).then(loading.reload);
  const restore = (): Promise<void> =>
    api.POST('/admin/clients/{id}/restore', { params }).then(loading.reload);
  const endOverlap = (): Promise<void> =>
    api.DELETE('/admin/clients/{id}/secret/previous', { params }).then(loading.reload);
  const remove = (): Promise<void> =>
    api
      .DELETE('/admin/clients/{id}', { params: { ...params, query: { permanent: 'true' } } })
      .then(() => navigate('clients'));

  return (
    <Loaded from={loading}>
      {({ client, etag }) => (
        <>
          <h1>{displayName(client) ?? id}</h1>
          <div class="toolbar">
            <span class="tags">
              <code>{id}</code>
              <ClientBadges client={client} />
            </span>
            <div class="buttons">
              <a class="button" href={link('tokens', { client_id: id })}>
                {text.sections.tokens}
              </a>
              <a class="button" href={link('approvals', { client_id: id })}>
                {text.sections.approvals}
              </a>
              {client.public && !client.archived && (
                <DialogButton
                  label={text.giveSecret}
                  title={text.rotateTitle(id)}
                  onSubmit={() => save({ public: false })}
                >
                  <p>{text.giveSecretDetail}</p>
                </DialogButton>
              )}
              {!client.public && !client.jwks && !client.jwks_uri && !client.archived && (
                <DialogButton label={text.rotate} title={text.rotateTitle(id)} onSubmit={rotate}>
                  <Field
                    name="overlap_seconds"
                    type="number"
                    value="0"
                    label={text.overlap}
                    hint={text.overlapHint}
                  />
                  <Check name="end_tokens" label={text.endTokens} hint={text.endTokensHint} />
                </DialogButton>
              )}
              {client.archived ? (
                <>
                  <DialogButton label={text.restore} title={text.restoreTitle(id)} onSubmit={restore}>
                    <p>{text.restoreDetail}</p>
                  </DialogButton>
                  <DialogButton
                    isDestructive
                    label={text.deleteForGood}
                    title={text.deleteTitle(id)}
                    onSubmit={remove}
                  >
                    <p>{text.deleteClientDetail}</p>
                  </DialogButton>
                </>
              ) : (
                <DialogButton
                  isDestructive
                  label={text.archive}
                  title={text.archiveTitle(id)}
                  onSubmit={archive}
                >
                  <p>{text.archiveDetail}</p>
                </DialogButton>
              )}
            </div>
          </div>
          {rotated && <SecretPanel client={rotated} />}
          {client.previous_secret_expires_at && (
            <div class="notice">
              {text.oldSecretUntil} <Time value={client.previous_secret_expires_at} />{' '}
              <DialogButton
                isDestructive
                label={text.endOverlap}
                title={text.endOverlapTitle}
                onSubmit={endOverlap}
              />
            </div>
          )}
          <ClientForm key={etag} draft={client} submit={text.save} onSubmit={save} />
          <p class="saved" role="status">
            {isSaved && text.saved}
          </p>
        </>
      )}
    </Loaded>
  );
}
