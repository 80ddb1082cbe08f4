import type { JSX } from 'preact';
import type { Tagged } from '../../api';
import { nameOf } from '../../client-names';
import { DialogButton } from '../../components/dialog';
import { text } from '../../text';
import type { Client } from './client-changes';
import { patchClient } from './client-secret';

const words = text.files;

export function ManagedNotice({ data: client, header }: Tagged<Client>): JSX.Element | null {
  if (!client.managed) return null;
  return (
    <div class="notice warning">
      <div>{words.comesFromFile}</div>
      <DialogButton
        label={words.release}
        title={words.releaseTitle(nameOf(client))}
        done={words.released}
        onSubmit={() => patchClient({ id: client.client_id, header }, { managed: false })}
      >
        <p>{words.releaseDetail}</p>
      </DialogButton>
    </div>
  );
}
