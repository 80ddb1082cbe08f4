import type { JSX } from 'preact';
import { api } from '../../api';
import type { Tagged } from '../../api';
import { nameOf } from '../../client-names';
import { DialogButton } from '../../components/dialog';
import { timeText } from '../../components/values';
import { refresh } from '../../hooks';
import { deleteAndReturnTo } from '../../route';
import { text } from '../../text';
import type { Client } from './client-changes';
import { GiveSecretButton, RotateButton } from './client-secret';

export function usesKeys({ jwks, jwks_uri }: Client): boolean {
  return Boolean(jwks ?? jwks_uri);
}

/** Each holds only for the client as the page shows it, and leaves the form's edits alone. */
export function ClientActions({ data: client, header }: Tagged<Client>): JSX.Element {
  const { client_id: id } = client;
  const name = nameOf(client);
  const params = { path: { id }, header };
  const remove = (): Promise<void> =>
    deleteAndReturnTo('clients', () =>
      api.DELETE('/admin/clients/{id}', { params: { ...params, query: { permanent: 'true' } } }),
    );
  if (client.archived)
    return (
      <div class="buttons" key="archived">
        <DialogButton
          label={text.restore}
          title={text.restoreTitle(name)}
          done={text.restored(name)}
          onSubmit={() => api.POST('/admin/clients/{id}/restore', { params }).then(refresh)}
        >
          <p>{text.restoreDetail}</p>
        </DialogButton>
        <DialogButton
          isDestructive
          label={text.deleteForGood}
          title={text.deleteTitle(name)}
          done={text.deleted(name)}
          onSubmit={remove}
        >
          <p>{text.deleteClientDetail}</p>
        </DialogButton>
      </div>
    );
  return (
    <div class="buttons" key="active">
      {client.public && <GiveSecretButton id={id} header={header} />}
      {!client.public && !usesKeys(client) && (
        <RotateButton id={id} header={header} overlapEnd={client.previous_secret_expires_at} />
      )}
      <DialogButton
        isDestructive
        label={text.archive}
        title={text.archiveTitle(name)}
        done={text.archivedNow(name)}
        onSubmit={() => api.DELETE('/admin/clients/{id}', { params }).then(refresh)}
      >
        <p>{text.archiveDetail}</p>
        <p>{text.signedTokensLinger}</p>
      </DialogButton>
    </div>
  );
}

export function Overlap({ data: client, header }: Tagged<Client>): JSX.Element | null {
  const { client_id: id, previous_secret_expires_at: end } = client;
  if (end === null) return null;
  return (
    <div class="notice info">
      <div>{text.oldSecretUntil(timeText(end))}</div>
      <DialogButton
        isDestructive
        label={text.endOverlap}
        title={text.endOverlapTitle}
        done={text.overlapEnded}
        onSubmit={() =>
          api
            .DELETE('/admin/clients/{id}/secret/previous', { params: { path: { id }, header } })
            .then(refresh)
        }
      >
        <p>{text.endOverlapDetail}</p>
      </DialogButton>
    </div>
  );
}
