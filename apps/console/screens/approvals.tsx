import type { JSX } from 'preact';
import { api, dataOf } from '../api';
import type { Schemas } from '../api';
import { useClientName } from '../client-names';
import { DialogButton } from '../components/dialog';
import { Filters } from '../components/filters';
import { ClientLink, UserLink } from '../components/links';
import { PagedTable } from '../components/paged-table';
import type { Column } from '../components/paged-table';
import { Badge, Tags, Time } from '../components/values';
import { refresh } from '../hooks';
import type { Route } from '../route';
import { text } from '../text';
import { OWNER_FILTERS, SpellingHint } from './owner-filters';

type Approval = Schemas['ApprovalView'];

function Status({ status, expires_at }: Approval): JSX.Element {
  if (Date.parse(expires_at ?? '') <= Date.now()) return <Badge>{text.hasExpired}</Badge>;
  return status === 'APPROVED' ? (
    <Badge tone="good">{text.approved}</Badge>
  ) : (
    <Badge tone="bad">{text.denied}</Badge>
  );
}

function WithdrawButton({ user_name, client_id, scope }: Approval): JSX.Element {
  const client = useClientName(client_id).name;
  return (
    <DialogButton
      isDestructive
      label={text.withdraw}
      title={text.withdrawTitle(scope, client)}
      done={text.withdrawn(scope, client)}
      onSubmit={() =>
        api.DELETE('/admin/approvals', { params: { query: { user_name, client_id, scope } } }).then(refresh)
      }
    >
      <p>{text.withdrawDetail(user_name)}</p>
    </DialogButton>
  );
}

const COLUMNS: Column<Approval>[] = [
  [
    text.user,
    ({ user_name, account_name }) => <UserLink name={account_name ?? user_name} label={user_name} />,
  ],
  [text.client, ({ client_id }) => <ClientLink id={client_id} />],
  [text.scope, ({ scope }) => <Tags items={[scope]} />],
  [text.status, (approval) => <Status {...approval} />],
  [text.expires, ({ expires_at }) => <Time value={expires_at} />, 'hidden'],
  [text.actions, (approval) => <WithdrawButton {...approval} />, 'action'],
];

export function ApprovalsScreen(route: Route): JSX.Element {
  const { user_name, client_id } = route.query;
  return (
    <>
      <h1>{text.sections.approvals}</h1>
      <Filters route={route} filters={OWNER_FILTERS} />
      <SpellingHint {...route} />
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
