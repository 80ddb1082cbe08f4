import type { JSX } from 'preact';
import { api, ApiError, dataOf, saveFile } from '../../api';
import type { Schemas } from '../../api';
import { DialogButton } from '../../components/dialog';
import { Check, Field } from '../../components/fields';
import { useValue } from '../../components/form';
import { Notice } from '../../components/notice';
import { Table } from '../../components/table';
import type { Column } from '../../components/table';
import { textOf } from '../../edits';
import type { Submitted } from '../../edits';
import { useSendsMail } from '../../me';
import { text } from '../../text';
import { DAY_SECONDS, LIFETIMES } from './password-link';

export type LinksMade = Schemas['LinksMade'];

interface LinksQuery {
  readonly links?: 'csv';
  readonly send?: 'true';
  readonly renew?: 'true';
  readonly expires_in?: number;
}

const words = text.bulk;
const LEFT_OUT: Column<Schemas['LeftOut']>[] = [
  [words.leftOut, ({ username }) => username],
  [words.why, ({ reason }) => text.problem(reason)],
];

/** Undefined if a form with `BulkLinkFields` asks for none. */
export function linksQueryOf(form: Submitted): LinksQuery | undefined {
  if (!form.has('links') && !form.has('send')) return undefined;
  return {
    links: form.has('links') ? 'csv' : undefined,
    send: form.has('send') ? 'true' : undefined,
    renew: form.has('renew') ? 'true' : undefined,
    expires_in: Number(textOf(form, 'days')) * DAY_SECONDS,
  };
}

export function BulkLinkFields(): JSX.Element {
  const isWanted = [useValue<boolean>('links', false), useValue<boolean>('send', false)].includes(true);
  return (
    <>
      <Check name="links" label={words.save} hint={words.saveHint} />
      {useSendsMail() && <Check name="send" label={words.send} hint={words.sendHint} />}
      {isWanted && <Check name="renew" label={words.renew} hint={words.renewHint} />}
      {isWanted && <Field name="days" label={text.links.lifetime} value="7" choices={LIFETIMES} />}
    </>
  );
}

export function saveLinks({ made, csv }: LinksMade): void {
  if (csv !== undefined && made > 0) saveFile(new Blob([csv], { type: 'text/csv' }), 'links.csv');
}

export function LinksForAll({ onMade }: { onMade: (links: LinksMade) => void }): JSX.Element {
  const make = async (form: Submitted): Promise<void> => {
    const query = linksQueryOf(form);
    if (!query) throw new ApiError(words.chooseOne);
    onMade(await dataOf(api.POST('/admin/users/links', { params: { query } })));
  };
  return (
    <DialogButton label={words.linksForAll} title={words.linksTitle} submit={words.make} onSubmit={make}>
      <BulkLinkFields />
    </DialogButton>
  );
}

export function LinksOutcome({ links }: { links: LinksMade }): JSX.Element {
  const { made, sent, kept, left_out, csv, warning } = links;
  return (
    <section>
      <div class="toolbar">
        <h2>{words.links}</h2>
        {csv !== undefined && made > 0 && (
          <button type="button" onClick={() => saveLinks(links)}>
            {words.saveAgain}
          </button>
        )}
      </div>
      {warning && <Notice tone="warning">{words.stopped}</Notice>}
      <p>
        {words.made(made, sent)} {kept > 0 && words.kept(kept)}
      </p>
      {left_out.length > 0 && <Table items={left_out} columns={LEFT_OUT} empty="" />}
    </section>
  );
}
