import type { JSX } from 'preact';
import { api, dataOf } from '../../api';
import type { Schemas } from '../../api';
import type { paths } from '../../api-schema';
import { ClientLink, SectionLink, UserLink } from '../../components/links';
import { PagedTable } from '../../components/paged-table';
import type { Column } from '../../components/paged-table';
import { Time } from '../../components/values';
import { text } from '../../text';

type Event = Schemas['EventView'];
export type EventQuery = NonNullable<paths['/admin/events']['get']['parameters']['query']>;

const words = text.events;
const USER_PAGE_SIZE = 10;

/** A later release, running beside this one, may know more types. */
export function nameOfType(type: string): string {
  const names: Partial<Record<string, string>> = words.types;
  return names[type] ?? type;
}

function detailsOf(event: Event): string {
  const actions: Partial<Record<string, readonly string[]>> = text.audit.actions;
  const { action, actor, actor_user_name, error, reason, scope, grant_type } = event;
  const parts =
    action === null
      ? [error, reason, scope, grant_type]
      : [actions[action]?.[0] ?? action, words.by(actor_user_name ?? actor ?? '')];
  return parts.filter(Boolean).join(' · ');
}

const WHAT: Column<Event> = [
  words.event,
  (event) => (
    <>
      <span title={event.request_id ?? undefined}>{nameOfType(event.type)}</span>
      <small>{detailsOf(event)}</small>
    </>
  ),
];
const WHO: Column<Event> = [
  text.user,
  ({ user_name }) => (user_name === null ? <span class="muted">–</span> : <UserLink name={user_name} />),
];
const WHERE_AND_WHEN: Column<Event>[] = [
  [text.client, ({ client_id }) => <ClientLink id={client_id} />],
  [
    words.address,
    ({ address, user_agent }) => (
      <span class="address" title={user_agent ?? undefined}>
        {address}
      </span>
    ),
  ],
  [text.audit.when, ({ time }) => <Time value={time} />],
];

export function EventList(props: {
  query: EventQuery;
  empty: string;
  columns?: Column<Event>[];
}): JSX.Element {
  const { query, empty, columns = [WHAT, WHO, ...WHERE_AND_WHEN] } = props;
  const load = (cursor?: string): Promise<Schemas['EventPage']> =>
    dataOf(api.GET('/admin/events', { params: { query: { ...query, cursor } } }));
  return <PagedTable {...{ query, empty, load, columns }} keyOf={({ id }) => id} />;
}

/** For a user's page. */
export function UserEvents({ name }: { name: string }): JSX.Element {
  return (
    <section class="card list">
      <header>
        <h2>{text.sections.events}</h2>
        <SectionLink to="events" query={{ user_name: name }}>
          {words.openInEvents}
        </SectionLink>
      </header>
      <EventList
        query={{ user_name: name, limit: USER_PAGE_SIZE }}
        empty={words.none}
        columns={[WHAT, ...WHERE_AND_WHEN]}
      />
    </section>
  );
}
