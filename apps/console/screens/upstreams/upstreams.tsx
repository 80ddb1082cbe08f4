import type { JSX } from 'preact';
import { api, dataOf } from '../../api';
import { BackLink } from '../../components/links';
import { PagedTable } from '../../components/paged-table';
import type { Column } from '../../components/paged-table';
import { Badge, Tags } from '../../components/values';
import { useAction } from '../../hooks';
import { announce } from '../../notices';
import { link } from '../../route';
import { text } from '../../text';
import type { Upstream } from './presets';
import { admitsAnybody } from './upstream-changes';

const words = text.upstreams;

const COLUMNS: Column<Upstream>[] = [
  [
    words.provider,
    ({ id, name, issuer, managed }) => (
      <>
        <a class="any-length" href={link('upstream', { id })}>
          {name}
        </a>{' '}
        {managed && <Badge>{text.files.managed}</Badge>}
        <small class="any-length">{issuer}</small>
      </>
    ),
  ],
  [
    words.whoGetsIn,
    (upstream) =>
      admitsAnybody(upstream) ? (
        <Badge tone="warning">{words.anybody}</Badge>
      ) : (
        <Tags items={[...upstream.allowed_organizations, ...upstream.allowed_domains]} />
      ),
  ],
  [text.actions, ({ id }) => <TestButton id={id} />, 'action'],
];

export function UpstreamsScreen(): JSX.Element {
  return (
    <>
      <BackLink screen="users">{text.sections.users}</BackLink>
      <header>
        <h1>{words.title}</h1>
        <a class="button primary" href={link('upstream')}>
          {words.add}
        </a>
      </header>
      <p class="lead">{words.detail}</p>
      <PagedTable
        query={null}
        columns={COLUMNS}
        empty={words.none}
        load={(cursor) => dataOf(api.GET('/admin/upstreams', { params: { query: { cursor } } }))}
      />
    </>
  );
}

export function TestButton({ id }: { id: string }): JSX.Element {
  const testing = useAction();
  const test = async (): Promise<void> => {
    try {
      const { ok, problem } = await dataOf(
        api.POST('/admin/upstreams/{id}/test', { params: { path: { id } } }),
      );
      announce(ok ? words.passed : words.failed(text.problem(problem ?? '')), ok ? 'success' : 'problem');
    } catch (error) {
      announce((error as Error).message, 'problem');
    }
  };
  return (
    <button
      class={testing.isBusy ? 'busy' : ''}
      aria-disabled={testing.isBusy}
      onClick={() => testing.run(test)}
    >
      {words.test}
    </button>
  );
}
