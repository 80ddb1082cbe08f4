import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { api, dataOf } from '../api';
import type { Schemas } from '../api';
import { DialogButton } from '../components/dialog';
import { Filters } from '../components/filters';
import type { Filter } from '../components/filters';
import { PagedTable } from '../components/paged-table';
import type { Column } from '../components/paged-table';
import { Badge, ClientLink, Tags, Time } from '../components/values';
import { link } from '../route';
import type { Route } from '../route';
import { text } from '../text';

type Kind = 'tokens' | 'refresh-tokens' | 'codes';

export const OWNER_FILTERS = [
  { name: 'user_name', label: text.username },
  { name: 'client_id', label: text.fields.client_id },
];

const FILTERS: Filter[] = [
  ...OWNER_FILTERS,
  {
    name: 'kind',
    label: text.kind,
    options: { '': text.accessTokens, 'refresh-tokens': text.refreshTokens, codes: text.codes },
  },
  { name: 'state', label: text.status, options: { '': text.live, all: text.all } },
];

function columnsFor(kind: Kind): Column<Schemas['GrantView']>[] {
  return [
    [
      text.user,
      ({ user_name }) =>
        user_name === null ? (
          <span class="muted">{text.clientItself}</span>
        ) : (
          <a href={link('tokens', { user_name })}>{user_name}</a>
        ),
    ],
    [text.client, ({ client_id }) => <ClientLink id={client_id} />],
    [text.fields.scope, ({ scope }) => <Tags items={scope} />],
    [text.issued, ({ create_time }) => <Time value={create_time} />],
    [
      text.expires,
      ({ unreadable, expired, client_archived, expires_at }) =>
        unreadable || expired || client_archived ? (
          <Badge tone="bad">
            {expired ? text.hasExpired : unreadable ? text.unreadable : text.clientArchived}
          </Badge>
        ) : (
          <Time value={expires_at} otherwise={text.never} />
        ),
    ],
    [
      text.actions,
      ({ id, user_name, client_id }, reload) => (
        <DialogButton
          isDestructive
          label={text.delete}
          title={text.deleteTitle(text.tokenOf(user_name ?? client_id ?? id))}
          onSubmit={() => api.DELETE(`/admin/${kind}/{id}`, { params: { path: { id } } }).then(reload)}
        >
          <p>{text.deleteTokenDetail}</p>
        </DialogButton>
      ),
    ],
  ];
}

export function SignOutButton({
  owner,
  onDone,
}: {
  owner: { user_name?: string; client_id?: string };
  onDone: (result: Schemas['RevocationResult']) => void;
}): JSX.Element {
  const label = owner.client_id === undefined ? text.signOutEverywhere : text.endAllTokens;
  const title = text.endTokensTitle([owner.user_name, owner.client_id].filter(Boolean).join(' · '));
  return (
    <DialogButton
      isDestructive
      label={label}
      title={title}
      onSubmit={() => dataOf(api.DELETE('/admin/tokens', { params: { query: owner } })).then(onDone)}
    >
      <p>{text.endTokensDetail}</p>
    </DialogButton>
  );
}

export function TokensScreen(route: Route): JSX.Element {
  const { user_name, client_id, state } = route.query;
  const kind: Kind =
    route.query.kind === 'refresh-tokens' || route.query.kind === 'codes' ? route.query.kind : 'tokens';
  const [ended, setEnded] = useState<{ at: number; query: object; result: Schemas['RevocationResult'] }>();
  const expired = state === 'all' ? undefined : 'false';
  return (
    <>
      <h1>{text.sections.tokens}</h1>
      <Filters route={route} filters={FILTERS}>
        {(user_name ?? client_id) && (
          <SignOutButton
            owner={{ user_name, client_id }}
            onDone={(result) => setEnded({ at: Date.now(), query: route.query, result })}
          />
        )}
      </Filters>
      {ended?.query === route.query && (
        <p class="notice" role="status">
          {text.ended(ended.result)}
        </p>
      )}
      <PagedTable
        query={[route.query, ended?.at]}
        columns={columnsFor(kind)}
        empty={text.noTokens}
        load={(cursor) =>
          dataOf(api.GET(`/admin/${kind}`, { params: { query: { user_name, client_id, expired, cursor } } }))
        }
      />
    </>
  );
}
