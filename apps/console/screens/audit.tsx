import type { JSX } from 'preact';
import { api, dataOf } from '../api';
import type { Schemas } from '../api';
import type { paths } from '../api-schema';
import { Filters, spanOf } from '../components/filters';
import type { Filter } from '../components/filters';
import { SectionLink } from '../components/links';
import { PagedTable } from '../components/paged-table';
import type { Column } from '../components/paged-table';
import { Time } from '../components/values';
import type { Route } from '../route';
import { text } from '../text';
import { Changes } from './audit-changes';
import type { Entry } from './audit-changes';
import { learnFormerNames, Sentence } from './audit-sentence';

type Query = NonNullable<paths['/admin/audit']['get']['parameters']['query']>;

const words = text.audit;
const HISTORY_PAGE_SIZE = 10;

export const AUDIT_COLUMNS: Column<Entry>[] = [
  [
    words.what,
    (entry) => (
      <>
        <Sentence entry={entry} />
        <Changes entry={entry} />
      </>
    ),
  ],
  [words.when, ({ time }) => <Time value={time} />],
];

/** By the heading of their kind. */
function actionOptions(): NonNullable<Filter['options']> {
  const groups: Record<string, Record<string, string>> = {};
  for (const [action, [label]] of Object.entries(words.actions)) {
    const headings: Partial<Record<string, string>> = words.kinds;
    const heading = headings[action.split('.')[0] ?? ''] ?? words.otherKinds;
    groups[heading] = { ...groups[heading], [action]: label };
  }
  return { '': text.all, ...groups };
}

/** A deleted `billing` must not be taken for a part of `billing-v2`. */
export async function isFormerId(client_id: string): Promise<boolean> {
  const query = { client_id, limit: 1 };
  const page = await dataOf(api.GET('/admin/audit', { params: { query } })).catch(() => undefined);
  return Boolean(page?.items.length);
}

const FILTERS: Filter[] = [
  { name: 'action', label: words.action, options: actionOptions() },
  { name: 'from', label: words.from, type: 'date' },
  { name: 'to', label: words.to, type: 'date' },
  { name: 'user_name', label: words.aboutUser },
  { name: 'client_id', label: words.aboutClient, type: 'client', isFormerId },
  { name: 'actor_user_name', label: words.byUser },
  { name: 'actor', label: words.byClient, type: 'client', isFormerId },
];

function Entries({ query, empty }: { query: Query; empty: string }): JSX.Element {
  const load = async (cursor?: string): Promise<Schemas['AuditEntryPage']> => {
    const page = await dataOf(api.GET('/admin/audit', { params: { query: { ...query, cursor } } }));
    learnFormerNames(page.items);
    return page;
  };
  return <PagedTable {...{ query, empty, load }} columns={AUDIT_COLUMNS} />;
}

/** What has been done to a user or a client, for their page. */
export function History({ about }: { about: { user_name: string } | { client_id: string } }): JSX.Element {
  return (
    <section class="card list">
      <header>
        <h2>{words.history}</h2>
        <SectionLink to="audit" query={about}>
          {words.openInAudit}
        </SectionLink>
      </header>
      <Entries query={{ ...about, limit: HISTORY_PAGE_SIZE }} empty={words.noHistory} />
    </section>
  );
}

export function AuditScreen(route: Route): JSX.Element {
  const { action, user_name, client_id, actor_user_name, actor, target, from, to } = route.query;
  // Only a link sets a target, and it gets a box so that it can be seen and cleared.
  const filters = target ? [...FILTERS, { name: 'target', label: words.target }] : FILTERS;
  return (
    <>
      <h1>{text.sections.audit}</h1>
      <Filters route={route} filters={filters} />
      <Entries
        query={{ action, user_name, client_id, actor_user_name, actor, target, ...spanOf(route.query) }}
        empty={from && to && from > to ? words.datesReversed : words.noEntries}
      />
    </>
  );
}
