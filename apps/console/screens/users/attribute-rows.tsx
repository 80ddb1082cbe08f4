import type { ComponentChildren, JSX } from 'preact';
import { useId, useRef } from 'preact/hooks';
import { useField } from '../../components/form';
import type { Edits } from '../../edits';
import type { JsonObject } from '../../json-field';
import { useObserved } from '../../observable';
import { text } from '../../text';
import {
  namesIn,
  NEW_ROWS,
  newRowsIn,
  otherNamesIn,
  REMOVED,
  rowOf,
  typeField,
  valueField,
} from './attribute-changes';
import type { AttributeType, Row } from './attribute-changes';

const words = text.people;

/** The attributes beside the profile, each with its type. */
export function AttributeRows({ attributes, edits }: { attributes: JsonObject; edits: Edits }): JSX.Element {
  const { value, change, error } = useField<string>(NEW_ROWS, '[]');
  const group = useRef<HTMLFieldSetElement>(null);
  const added = newRowsIn(value);
  const setAdded = (rows: readonly Row[]): void => change(JSON.stringify(rows));
  // An edited row stays in sight even if somebody else removes its attribute.
  const names = new Set([...otherNamesIn(attributes), ...namesIn(Object.keys(useObserved(edits)))]);
  const add = (): void => {
    setAdded([...added, { name: '', type: 'text', value: '' }]);
    setTimeout(() =>
      [...(group.current?.querySelectorAll<HTMLElement>('.attribute-name') ?? [])].at(-1)?.focus(),
    );
  };
  return (
    <fieldset ref={group} name={NEW_ROWS} class="card" aria-invalid={error !== undefined} tabIndex={-1}>
      <legend>{words.otherAttributes}</legend>
      <small>{words.attributesHint}</small>
      {[...names].map((name) => (
        <StoredRow key={name} stored={rowOf(attributes, name)} />
      ))}
      {added.map((row, index) => {
        const set = (part: Partial<Row>): void => setAdded(added.with(index, { ...row, ...part }));
        const label = words.newAttribute(index + 1);
        return (
          <RowControls
            key={index}
            {...{ row, label, set }}
            remove={() => setAdded(added.toSpliced(index, 1))}
          >
            <input
              class="attribute-name"
              aria-label={words.nameOf(label)}
              placeholder={words.attributeName}
              value={row.name}
              spellcheck={false}
              autocapitalize="none"
              onInput={({ currentTarget }) => set({ name: currentTarget.value })}
            />
          </RowControls>
        );
      })}
      {error && <small class="error">{error}</small>}
      <button type="button" class="small" onClick={add}>
        {words.addAttribute}
      </button>
    </fieldset>
  );
}

function StoredRow({ stored }: { stored: Row }): JSX.Element {
  const { name } = stored;
  const type = useField<AttributeType | typeof REMOVED>(typeField(name), stored.type);
  const value = useField(valueField(name), stored.value);
  const remove = (): void => {
    value.change(stored.value);
    type.change(REMOVED);
  };
  if (type.value === REMOVED)
    return (
      <div class="attribute removed">
        <code>{name}</code>
        <span class="muted">{words.removedOnSave}</span>
        <button
          type="button"
          class="small"
          aria-label={words.keepNamed(name)}
          onClick={() => type.change(stored.type)}
        >
          {words.keep}
        </button>
      </div>
    );
  const set = (part: Partial<Row>): void => {
    if (part.type !== undefined) type.change(part.type);
    if (part.value !== undefined) value.change(part.value);
  };
  const row = { name, type: type.value, value: value.value };
  return (
    <RowControls {...{ row, set, remove }} label={name} field={valueField(name)} error={value.error}>
      <code>{name}</code>
    </RowControls>
  );
}

interface ControlsProps {
  readonly row: Row;
  /** What screen readers call the row. */
  readonly label: string;
  readonly field?: string;
  readonly error?: string;
  readonly set: (part: Partial<Row>) => void;
  readonly remove: () => void;
  /** The name. */
  readonly children: ComponentChildren;
}

function RowControls({ row, label, field, error, set, remove, children }: ControlsProps): JSX.Element {
  const errorId = useId();
  const control = {
    name: field,
    class: 'attribute-value',
    value: row.value,
    spellcheck: false,
    onInput: ({ currentTarget }: { currentTarget: { value: string } }) => set({ value: currentTarget.value }),
    'aria-label': words.valueOf(label),
    'aria-invalid': error !== undefined,
    'aria-describedby': error && errorId,
  };
  const setType = (type: AttributeType): void =>
    set(type === 'flag' ? { type, value: String(/^(true|1)$/i.test(row.value)) } : { type });
  return (
    <div class="attribute">
      {children}
      {row.type === 'flag' ? (
        <select {...control}>
          <option>true</option>
          <option>false</option>
        </select>
      ) : row.type === 'json' || /[\r\n]/.test(row.value) ? (
        <textarea {...control} rows={Math.min(8, row.value.split('\n').length)} />
      ) : (
        <input {...control} autocomplete="off" placeholder={field ? undefined : words.attributeValue} />
      )}
      <select
        class="attribute-type"
        aria-label={words.typeOf(label)}
        value={row.type}
        onChange={({ currentTarget }) => setType(currentTarget.value as AttributeType)}
      >
        {Object.entries(words.attributeTypes).map(([type, caption]) => (
          <option key={type} value={type}>
            {caption}
          </option>
        ))}
      </select>
      <button type="button" class="quiet small" aria-label={words.removeNamed(label)} onClick={remove}>
        ×
      </button>
      {error && (
        <small id={errorId} class="error">
          {text.labelled(label, error)}
        </small>
      )}
    </div>
  );
}
