import type { JSX } from 'preact';
import { api, dataOf } from '../api';
import type { Schemas } from '../api';
import { DialogButton } from '../components/dialog';
import { Filters } from '../components/filters';
import { PagedTable } from '../components/paged-table';
import type { Column } from '../components/paged-table';
import { Badge, ClientLink, Tags, Time } from '../components/values';
import { link } from '../route';
import type { Route } from '../route';
import { text } from '../text';
import { OWNER_FILTERS } from './tokens';

const COLUMNS: Column<Schemas['ApprovalView']>[] = [
  [text.user, ({ user_name }) => <a href={link('approvals', { user_name })}>{user_name}</a>],
  [text.client, ({ client_id }) => <ClientLink id={client_id} />],
  [text.fields.scope, ({ scope }) => <Tags items={[scope]} />],
  [
    text.status,
    ({ status, expires_at }) =>
      Date.parse(expires_at ?? '') <= Date.now() ? (
        <Badge>{text.hasExpired}</Badge>
      ) : status === 'APPROVED' ? (
        <Badge tone="good">{text.approved}</Badge>
      ) : (
        <Badge tone="bad">{text.denied}</Badge>
      ),
  ],
  [text.expires, ({ expires_at }) => <Time value={expires_at} />],
  [
    text.actions,
    ({ user_name, client_id, scope }, reload) => (
      <DialogButton
        isDestructive
        label={text.withdraw}
        title={text.withdrawTitle(scope, client_id)}
        onSubmit={() =>
          api.DELETE('/admin/approvals', { params: { query: { user_name, client_id, scope } } }).then(reload)
        }
      >
        <p>{text.withdrawDetail(user_name)}</p>
      </DialogButton>
    ),
  ],
];

export function ApprovalsScreen(route: Route): JSX.Element {
  const { user_name, client_id } = route.query;
  return (
    <>
      <h1>{text.sections.approvals}</h1>
      <Filters route={route} filters={OWNER_FILTERS} />
      <PagedTable
        query={route.query}
        columns={COLUMNS}
        empty={text.noApprovals}
        load={(cursor) =>
          dataOf(api.GET('/admin/approvals', { params: { query: { user_name, client_id, cursor } } }))
        }
      />
    </>
  );
}
