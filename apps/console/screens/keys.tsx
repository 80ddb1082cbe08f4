import type { JSX } from 'preact';
import { api, dataOf } from '../api';
import type { Schemas } from '../api';
import { DialogButton } from '../components/dialog';
import { Loaded } from '../components/loaded';
import { Table } from '../components/table';
import type { Column } from '../components/table';
import { Badge, Time } from '../components/values';
import { refresh, useLoading } from '../hooks';
import { text } from '../text';

type Key = Schemas['KeyView'];

const TONES = { next: '', current: 'good', retired: '', revoked: 'bad' } as const;

function RevokeButton({ kid, status }: Key): JSX.Element | null {
  if (status === 'revoked') return null;
  const params = { path: { kid }, query: { status } };
  return (
    <DialogButton
      isDestructive
      label={text.revokeKey}
      title={text.revokeKeyTitle}
      done={text.keyRevoked}
      onSubmit={() => api.DELETE('/admin/keys/{kid}', { params }).then(refresh)}
    >
      <p>
        <code class="any-length">{kid}</code>
      </p>
      <p>{text.revokeKeyDetail[status]}</p>
    </DialogButton>
  );
}

const COLUMNS: Column<Key>[] = [
  [
    text.keyId,
    ({ kid, algorithm }) => (
      <>
        <code>{kid}</code>
        <small>{algorithm}</small>
      </>
    ),
  ],
  [text.status, ({ status }) => <Badge tone={TONES[status]}>{text.keyStatus[status]}</Badge>],
  [text.signsFrom, ({ signs_from }) => <Time value={signs_from} />, 'labelled'],
  [text.neededUntil, ({ needed_until }) => <Time value={needed_until} />, 'hidden'],
  [text.actions, (key) => <RevokeButton {...key} />, 'action'],
];

export function KeysScreen(): JSX.Element {
  const keys = useLoading(() => dataOf(api.GET('/admin/keys')));
  const current = keys.value?.items.find(({ status }) => status === 'current')?.kid;
  const rotate = async (): Promise<void> =>
    keys.set(await dataOf(api.POST('/admin/keys/rotate', { params: { query: { current } } })));
  return (
    <>
      <header>
        <h1>{text.sections.keys}</h1>
        {keys.value && (
          <DialogButton
            isPrimary
            label={text.rotateKeys}
            title={text.rotateKeysTitle}
            done={text.keysRotated}
            onSubmit={rotate}
          >
            <p>{text.rotateKeysDetail}</p>
          </DialogButton>
        )}
      </header>
      <p class="lead">{text.keysDetail}</p>
      <Loaded from={keys}>
        {({ items }) => <Table items={items} columns={COLUMNS} empty={text.noKeys} />}
      </Loaded>
    </>
  );
}
