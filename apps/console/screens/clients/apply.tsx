import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { api, ApiError, download, taggedOf, UnknownOutcomeError } from '../../api';
import type { Schemas, Tagged } from '../../api';
import { DialogButton } from '../../components/dialog';
import { DownloadButton } from '../../components/download';
import { FileField } from '../../components/file-field';
import type { Chosen } from '../../components/file-field';
import { BackLink } from '../../components/links';
import { Loaded } from '../../components/loaded';
import { Notice } from '../../components/notice';
import { showSecret } from '../../components/secrets';
import { Table } from '../../components/table';
import type { Column } from '../../components/table';
import { Badge } from '../../components/values';
import { refresh, useLoading } from '../../hooks';
import { announce } from '../../notices';
import { text } from '../../text';
import { ChangeLine } from '../audit-changes';
import type { Change } from '../audit-changes';

type Result = Schemas['ApplyResult'];

const words = text.files;
const KINDS = { client: text.client, scope: text.scope, upstream: text.upstreams.provider };
const TONES = { create: 'good', update: 'warning', prune: 'bad' } as const;

const COLUMNS: Column<Schemas['Difference']>[] = [
  [
    words.what,
    ({ kind, id }) => (
      <>
        {id}
        <small>{KINDS[kind]}</small>
      </>
    ),
  ],
  [
    words.fields,
    ({ action, changes }) => (
      <ul class="changes">
        {Object.entries(changes as Record<string, Change>).map(([field, change]) => (
          <ChangeLine key={field} {...{ field, change }} isUpdate={action === 'update'} />
        ))}
      </ul>
    ),
  ],
  [words.change, ({ action }) => <Badge tone={TONES[action]}>{words.actions[action]}</Badge>, 'action'],
];

function send({ bytes }: Chosen, prune: boolean, previewed?: Tagged<Result>): Promise<Tagged<Result>> {
  const query = { dry_run: previewed ? 'false' : 'true', prune: prune ? 'true' : 'false' } as const;
  return taggedOf(
    api.POST('/admin/apply', {
      params: { query, header: previewed?.header },
      body: {},
      bodySerializer: () => bytes,
    }),
  );
}

export function ApplyScreen(): JSX.Element {
  const [file, setFile] = useState<Chosen>();
  const [prune, setPrune] = useState(false);
  return (
    <>
      <BackLink screen="clients">{text.sections.clients}</BackLink>
      <header>
        <h1>{words.title}</h1>
        <DownloadButton label={words.export} save={() => download('/admin/apply', {}, 'perennial.yaml')} />
      </header>
      <p class="lead">{words.detail}</p>
      <section class="card stack">
        <FileField label={words.file} accept=".yaml,.yml,.json" onChosen={setFile} />
        <label class="check">
          <input type="checkbox" checked={prune} onChange={() => setPrune(!prune)} />
          <span>
            {words.prune}
            <small>{words.pruneHint}</small>
          </span>
        </label>
      </section>
      {file && <Preview file={file} prune={prune} />}
    </>
  );
}

function Preview({ file, prune }: { file: Chosen; prune: boolean }): JSX.Element {
  const preview = useLoading<Tagged<Result> | readonly string[]>(
    () =>
      send(file, prune).catch((error: unknown) => {
        if (error instanceof ApiError && error.faults.length > 0) return error.faults;
        // A dry run has no outcome to be in doubt about.
        throw error instanceof UnknownOutcomeError ? new ApiError(text.unreachable) : error;
      }),
    [file.at, prune],
  );
  return (
    <Loaded from={preview}>
      {(found) =>
        'data' in found ? (
          <Differences {...{ file, prune }} previewed={found} />
        ) : (
          <div class="notice problem" role="alert">
            <div>
              {words.refused(file.name)}
              <ul>
                {found.map((fault) => (
                  <li key={fault}>{fault}</li>
                ))}
              </ul>
            </div>
          </div>
        )
      }
    </Loaded>
  );
}

function Differences(props: { file: Chosen; prune: boolean; previewed: Tagged<Result> }): JSX.Element {
  const { file, prune, previewed } = props;
  const { differences, prunable, archived } = previewed.data;
  const apply = async (): Promise<void> => {
    const { data } = await send(file, prune, previewed).catch((error: unknown) => {
      const withSecrets = differences
        .filter(({ kind, changes }) => kind === 'client' && 'client_secret' in changes)
        .map(({ id }) => id);
      if (!(error instanceof UnknownOutcomeError) || withSecrets.length === 0) throw error;
      throw new UnknownOutcomeError(`${error.message} ${words.secretsLost(withSecrets)}`);
    });
    const { secrets, warning } = data;
    announce(warning ? words.tokensLeft : words.applied, warning ? 'warning' : 'success');
    for (const [id, value] of Object.entries(secrets))
      showSecret({ owner: `client:${id}`, title: text.secretOf(id), label: text.secret, value });
    refresh();
  };
  return (
    <>
      <div class="toolbar">
        <h2>{words.wouldChange(file.name)}</h2>
        <DialogButton isPrimary label={words.apply} title={words.applyTitle(file.name)} onSubmit={apply}>
          {archived.length > 0 && <Notice tone="warning">{words.archives(archived)}</Notice>}
          <UpstreamWarnings differences={differences} />
          <p>{words.applyDetail(differences.length)}</p>
        </DialogButton>
      </div>
      {prunable.length > 0 && <Notice tone="info">{words.prunable(prunable)}</Notice>}
      <Table items={differences} columns={COLUMNS} empty={words.noDifferences} />
    </>
  );
}

function UpstreamWarnings({ differences }: Pick<Result, 'differences'>): JSX.Element {
  const touched = differences.filter(({ kind, action }) => kind === 'upstream' && action !== 'create');
  const ended = touched
    .filter(({ action, changes }) => action === 'prune' || 'issuer' in changes || 'type' in changes)
    .map(({ id }) => id);
  const changed = touched.map(({ id }) => id).filter((id) => !ended.includes(id));
  return (
    <>
      {ended.length > 0 && <Notice tone="warning">{text.upstreams.appliedEnds(ended)}</Notice>}
      {changed.length > 0 && <Notice tone="warning">{text.upstreams.appliedChanges(changed)}</Notice>}
    </>
  );
}
