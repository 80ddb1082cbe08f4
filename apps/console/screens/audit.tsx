import type { JSX } from 'preact';
import { api, dataOf } from '../api';
import type { Schemas } from '../api';
import { Filters } from '../components/filters';
import { PagedTable } from '../components/paged-table';
import type { Column } from '../components/paged-table';
import { Time } from '../components/values';
import { toJson } from '../exact-json';
import { link } from '../route';
import type { Route } from '../route';
import { text } from '../text';

type Entry = Schemas['AuditEntryView'];

function Changes({ changes }: Pick<Entry, 'changes'>): JSX.Element {
  const fields = Object.entries(changes as Record<string, { from?: unknown; to?: unknown; redacted?: true }>);
  const describe = (values: unknown[]): string =>
    values
      .filter((value) => value !== undefined)
      .map((value) => toJson(value))
      .join(' → ');
  return (
    <details>
      <summary>{text.fieldCount(fields.length)}</summary>
      {fields.map(([name, { from, to, redacted }]) => (
        <small key={name}>
          <b>{name}</b> {redacted ? text.notRecorded : describe([from, to])}
        </small>
      ))}
    </details>
  );
}

export const AUDIT_COLUMNS: Column<Entry>[] = [
  [text.time, ({ time }) => <Time value={time} />],
  [
    text.actor,
    ({ actor, actor_user_name }) => (
      <>
        {actor_user_name ?? actor}
        <small>{actor_user_name && actor}</small>
      </>
    ),
  ],
  [text.action, ({ action }) => <code>{action}</code>],
  [
    text.target,
    ({ target }) => (
      <a class="any-length" href={link('audit', { target })}>
        {target}
      </a>
    ),
  ],
  [text.changes, ({ changes }) => <Changes changes={changes} />],
];

const FILTERS = [
  { name: 'target', label: text.target },
  { name: 'action', label: text.action },
  { name: 'actor_user_name', label: text.username },
  { name: 'actor', label: text.fields.client_id },
];

export function AuditScreen(route: Route): JSX.Element {
  const { target, action, actor, actor_user_name } = route.query;
  return (
    <>
      <h1>{text.sections.audit}</h1>
      <Filters route={route} filters={FILTERS} />
      <PagedTable
        query={route.query}
        columns={AUDIT_COLUMNS}
        empty={text.noChanges}
        load={(cursor) =>
          dataOf(
            api.GET('/admin/audit', {
              params: { query: { target, action, actor, actor_user_name, cursor } },
            }),
          )
        }
      />
    </>
  );
}
