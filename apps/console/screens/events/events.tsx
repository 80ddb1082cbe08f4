import type { JSX } from 'preact';
import { api, dataOf, download } from '../../api';
import type { Schemas } from '../../api';
import { DownloadButton } from '../../components/download';
import { Filters, spanOf } from '../../components/filters';
import type { Filter } from '../../components/filters';
import { UserLink } from '../../components/links';
import { Notice } from '../../components/notice';
import { PagedTable } from '../../components/paged-table';
import type { Column } from '../../components/paged-table';
import { Time } from '../../components/values';
import { useLoading } from '../../hooks';
import { link } from '../../route';
import type { Route } from '../../route';
import { text } from '../../text';
import { isFormerId } from '../audit';
import { EventList, nameOfType } from './event-list';
import type { EventQuery } from './event-list';

const words = text.events;
const DAY_MS = 86_400_000;

const APP_FILTERS: Filter[] = [
  { name: 'client_id', label: text.client, type: 'client', isFormerId },
  { name: 'from', label: text.audit.from, type: 'date' },
  { name: 'to', label: text.audit.to, type: 'date' },
  { name: 'view', label: words.show, options: { '': words.eachEvent, users: words.whoUsedIt } },
];

const USER_COLUMNS: Column<Schemas['AppUserView']>[] = [
  [text.user, ({ user_name }) => <UserLink name={user_name} />],
  [words.signIns, ({ count }) => count, 'labelled'],
  [words.first, ({ first_time }) => <Time value={first_time} />, 'hidden'],
  [words.last, ({ last_time }) => <Time value={last_time} />, 'labelled'],
];

export function useCatalogue(): Schemas['EventTypes'] | undefined {
  return useLoading(() => dataOf(api.GET('/admin/events/types'))).value;
}

/** Labels by type, of those that are listed. */
export function listedTypes(catalogue?: Schemas['EventTypes']): Record<string, string> {
  const listed = catalogue?.items.filter((each) => each.listed) ?? [];
  return Object.fromEntries(listed.map(({ type }) => [type, nameOfType(type)]));
}

export function EventsScreen(route: Route): JSX.Element {
  const catalogue = useCatalogue();
  const { view, client_id, user_name, type, request_id, from, to } = route.query;
  const byUser = view === 'users';
  const ofApp = { client_id, ...spanOf(route.query) };
  const query = byUser ? ofApp : ({ ...ofApp, user_name, type, request_id } as EventQuery);
  const filters: Filter[] = [
    ...APP_FILTERS,
    ...(byUser
      ? []
      : [
          { name: 'type', label: words.event, options: { '': text.all, ...listedTypes(catalogue) } },
          { name: 'user_name', label: text.username },
          { name: 'request_id', label: words.requestId },
        ]),
  ];
  const empty = from && to && from > to ? text.audit.datesReversed : byUser ? words.nobody : words.none;
  const save = (): Promise<void> =>
    download(
      byUser ? '/admin/events/users' : '/admin/events',
      { ...query, format: 'csv' },
      byUser ? 'users.csv' : 'events.csv',
    );
  return (
    <>
      <header>
        <h1>{text.sections.events}</h1>
        <div class="buttons">
          <a class="button" href={link('webhooks')}>
            {text.webhooks.title}
          </a>
          <DownloadButton label={words.saveCsv} save={save} />
        </div>
      </header>
      <Filters route={route} filters={filters} />
      {catalogue && <Retention days={catalogue.retention_days} since={ofApp.since ?? ofApp.until} />}
      {byUser ? (
        <PagedTable
          query={query}
          columns={USER_COLUMNS}
          empty={empty}
          load={(cursor) =>
            dataOf(api.GET('/admin/events/users', { params: { query: { ...ofApp, cursor } } }))
          }
        />
      ) : (
        <EventList {...{ query, empty }} />
      )}
    </>
  );
}

/** An empty list must not be taken for a month in which nobody came. */
function Retention({ days, since }: { days: number; since?: string }): JSX.Element | null {
  if (days === 0) return <Notice tone="warning">{words.notKept}</Notice>;
  const isPartlyGone = since !== undefined && Date.parse(since) < Date.now() - days * DAY_MS;
  return isPartlyGone ? <Notice tone="warning">{words.keptFor(days)}</Notice> : null;
}
