import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { faultInWords } from '../../api';
import type { Schemas } from '../../api';
import { Notice } from '../../components/notice';
import { Tags } from '../../components/values';
import { text } from '../../text';

export type Imported = Schemas['UsersImported'];

const words = text.bulk;
const FAULTS_AT_FIRST = 100;

export function Faults({ name, faults }: { name: string; faults: readonly string[] }): JSX.Element {
  const [count, setCount] = useState(FAULTS_AT_FIRST);
  return (
    <div class="notice problem" role="alert">
      <div>
        {words.refused(name)}
        <ul>
          {faults.slice(0, count).map((fault, index) => (
            <li key={index}>{fault}</li>
          ))}
        </ul>
        {faults.length > count && (
          <p>
            {words.moreFaults(faults.length - count)}{' '}
            <button type="button" class="small" onClick={() => setCount(Infinity)}>
              {words.showAll}
            </button>
          </p>
        )}
      </div>
    </div>
  );
}

/** What may be a mistake, and whom it would sign out. */
export function Warnings({ disabled, passwords_replaced, doubts }: Imported): JSX.Element {
  return (
    <>
      {doubts.length > 0 && (
        <Notice tone="warning">
          {words.doubts}
          <ul>
            {doubts.map((doubt, index) => (
              <li key={index}>{faultInWords(doubt)}</li>
            ))}
          </ul>
        </Notice>
      )}
      {disabled > 0 && <Notice tone="warning">{words.disables(disabled)}</Notice>}
      {passwords_replaced > 0 && <Notice tone="warning">{words.replaces(passwords_replaced)}</Notice>}
    </>
  );
}

export function Summary(preview: Imported): JSX.Element {
  return (
    <>
      <Warnings {...preview} />
      {preview.encoding && <Notice tone="info">{words.readAs(preview.encoding)}</Notice>}
      <div class="card">
        <ul class="changes">
          {Object.entries(words.counts).map(([name, label]) => (
            <li key={name}>{text.labelled(label, String(preview[name as keyof typeof words.counts]))}</li>
          ))}
          {preview.attributes.length > 0 && (
            <li>
              {text.labelled(words.attributes, '')}
              <Tags items={preview.attributes} />
            </li>
          )}
        </ul>
      </div>
    </>
  );
}
