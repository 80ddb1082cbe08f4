import type { JSX } from 'preact';
import { api, dataOf } from '../api';
import type { Schemas } from '../api';
import { useClientName } from '../client-names';
import { Loaded } from '../components/loaded';
import { PagedTable } from '../components/paged-table';
import { useLoading } from '../hooks';
import { usePowers } from '../me';
import { language } from '../preferences';
import { link } from '../route';
import { text } from '../text';
import { AUDIT_COLUMNS } from './audit';
import { SignInChart } from './events/sign-in-chart';
import { Warnings } from './warnings';

type Overview = Schemas['Overview'];

const BARS = 10;
const count = (value: number): string => value.toLocaleString(language);

export function OverviewScreen(): JSX.Element {
  const has = usePowers();
  return (
    <>
      <h1>{text.sections.overview}</h1>
      {has('clients') && <Clients />}
      <SignInChart />
      {has('admin') && <RecentChanges />}
    </>
  );
}

function Clients(): JSX.Element {
  const overview = useLoading(() => dataOf(api.GET('/admin/overview')));
  const seesTokens = usePowers()('admin');
  return (
    <Loaded from={overview}>
      {(data) => (
        <>
          <div class="figures">
            <a class="card" href={link('clients')}>
              <b>{count(data.active_clients)}</b>
              {text.activeClients}
            </a>
            <a class="card" href={link('clients', { archived: 'true' })}>
              <b>{count(data.archived_clients)}</b>
              {text.archivedClients}
            </a>
            <a class="card" href={seesTokens ? link('tokens') : undefined}>
              <b>{count(data.live_tokens)}</b>
              {text.liveTokens}
            </a>
          </div>
          <div class="columns">
            <TokenChart counts={data.tokens_by_client} />
            <Warnings {...data} />
          </div>
        </>
      )}
    </Loaded>
  );
}

function RecentChanges(): JSX.Element {
  const recentChanges = async (): Promise<Schemas['AuditEntryPage']> => ({
    ...(await dataOf(api.GET('/admin/audit', { params: { query: { limit: 5 } } }))),
    next_cursor: null,
  });
  return (
    <>
      <h2>{text.recentChanges}</h2>
      <PagedTable
        query={null}
        load={recentChanges}
        columns={AUDIT_COLUMNS.slice(0, 4)}
        empty={text.noChanges}
      />
    </>
  );
}

function TokenChart({ counts }: { counts: Overview['tokens_by_client'] }): JSX.Element {
  const most = Math.max(...counts.map(({ live_tokens }) => live_tokens));
  return (
    <section class="card">
      <h2>{text.tokensByClient}</h2>
      {counts.length === 0 && <p class="placeholder">{text.noTokens}</p>}
      <div class="chart">
        {counts.slice(0, BARS).map(({ client_id, live_tokens }) => (
          <Bar key={client_id} id={client_id} tokens={live_tokens} most={most} />
        ))}
      </div>
    </section>
  );
}

function Bar({ id, tokens, most }: { id: string; tokens: number; most: number }): JSX.Element {
  return (
    <a href={usePowers()('admin') ? link('tokens', { client_id: id }) : link('client', { id })} title={id}>
      <span>{useClientName(id).name}</span>
      <svg aria-hidden="true">
        <rect width={`${Math.max(1, (100 * tokens) / most)}%`} height="100%" rx="3" />
      </svg>
      <b>{count(tokens)}</b>
    </a>
  );
}
