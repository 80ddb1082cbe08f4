import type { JSX } from 'preact';
import { useId, useState } from 'preact/hooks';
import { api, ApiError, dataOf, UnknownOutcomeError } from '../../api';
import { DialogButton } from '../../components/dialog';
import { FileField } from '../../components/file-field';
import type { Chosen } from '../../components/file-field';
import { BackLink } from '../../components/links';
import { Loaded } from '../../components/loaded';
import type { Submitted } from '../../edits';
import { useLoading } from '../../hooks';
import { announce } from '../../notices';
import { text } from '../../text';
import { BulkLinkFields, LinksForAll, LinksOutcome, linksQueryOf, saveLinks } from './bulk-links';
import type { LinksMade } from './bulk-links';
import { Faults, Summary, Warnings } from './import-preview';
import type { Imported } from './import-preview';

interface PreviewProps {
  readonly file: Chosen;
  readonly encoding: string;
  readonly onImported: (result: Imported) => void;
}

const words = text.bulk;

function send({ file, encoding }: PreviewProps, query?: object): Promise<Imported> {
  return dataOf(
    api.POST('/admin/users/import', {
      params: { query: { ...query, encoding: encoding || undefined } },
      body: '',
      bodySerializer: () => file.bytes,
    }),
  );
}

export function ImportScreen(): JSX.Element {
  const id = useId();
  const [file, setFile] = useState<Chosen>();
  const [encoding, setEncoding] = useState('');
  const [links, setLinks] = useState<LinksMade>();
  const showLinks = (made: LinksMade): void => {
    setLinks(made);
    saveLinks(made);
  };
  const onImported = ({ created, updated, warning, links: made }: Imported): void => {
    announce(warning ? words.tokensLeft : words.imported(created, updated), warning ? 'warning' : 'success');
    if (made) showLinks(made);
    setFile(undefined);
  };
  return (
    <>
      <BackLink screen="users">{text.sections.users}</BackLink>
      <header>
        <h1>{words.title}</h1>
        <LinksForAll onMade={showLinks} />
      </header>
      <p class="lead">{words.detail}</p>
      <section class="card stack">
        <FileField label={words.file} accept=".csv,.tsv,.txt,.json" onChosen={setFile} />
        <div class="field">
          <label for={id}>{words.encoding}</label>
          <select id={id} value={encoding} onInput={({ currentTarget }) => setEncoding(currentTarget.value)}>
            {Object.entries(words.encodings).map(([name, caption]) => (
              <option key={name} value={name}>
                {caption}
              </option>
            ))}
          </select>
          <small>{words.encodingHint}</small>
        </div>
      </section>
      {file && <Preview {...{ file, encoding, onImported }} />}
      {links && <LinksOutcome links={links} />}
    </>
  );
}

function Preview(props: PreviewProps): JSX.Element {
  const { file, encoding } = props;
  const preview = useLoading<Imported | readonly string[]>(
    () =>
      send(props, { dry_run: 'true' }).catch((error: unknown) => {
        if (error instanceof ApiError && error.faults.length > 0) return error.faults;
        // A dry run has no outcome to be in doubt about.
        throw error instanceof UnknownOutcomeError ? new ApiError(text.unreachable) : error;
      }),
    [file.at, encoding],
  );
  return (
    <Loaded from={preview}>
      {(found) =>
        'created' in found ? (
          <Confirmation {...props} preview={found} />
        ) : (
          <Faults name={file.name} faults={found} />
        )
      }
    </Loaded>
  );
}

function Confirmation(props: PreviewProps & { preview: Imported }): JSX.Element {
  const { file, preview, onImported } = props;
  const run = async (form: Submitted): Promise<void> => onImported(await send(props, linksQueryOf(form)));
  return (
    <section>
      <div class="toolbar">
        <h2>{words.wouldChange(file.name)}</h2>
        <DialogButton isPrimary label={words.import} title={words.importTitle(file.name)} onSubmit={run}>
          <Warnings {...preview} />
          <p>{words.importDetail(preview.created + preview.updated)}</p>
          {preview.without_password > 0 && <BulkLinkFields />}
        </DialogButton>
      </div>
      <Summary {...preview} />
    </section>
  );
}
