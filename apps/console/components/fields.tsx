import type { ComponentChildren, JSX } from 'preact';
import { useId } from 'preact/hooks';
import { text } from '../text';
import { useField } from './form';

// The fields of a `Form`. Their `value` or `checked` is what they are loaded with.

interface Labelled {
  readonly name: string;
  readonly label: string;
  readonly hint?: string;
}

interface FieldProps extends Labelled {
  readonly value?: string;
  readonly type?: 'text' | 'email' | 'password' | 'number' | 'lines';
  readonly required?: boolean;
  readonly readOnly?: boolean;
  /** Labels by value, for a field that offers a choice. */
  readonly choices?: Readonly<Record<string, string>>;
}

export function Field(props: FieldProps): JSX.Element {
  const { name, label, hint, type = 'text', required, readOnly, choices } = props;
  const id = useId();
  const { value, change, error } = useField(name, props.value ?? '', type === 'password');
  const control = {
    id,
    name,
    required,
    value,
    spellcheck: false,
    onInput: ({ currentTarget }: { currentTarget: { value: string } }) => change(currentTarget.value),
    'aria-invalid': error !== undefined,
    'aria-describedby': `${id}-note`,
  };
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {choices ? (
        <select {...control}>
          {Object.entries(choices).map(([choice, caption]) => (
            <option key={choice} value={choice}>
              {caption}
            </option>
          ))}
        </select>
      ) : type === 'lines' ? (
        <textarea {...control} readOnly={readOnly} rows={3} />
      ) : (
        <input
          {...control}
          type={type}
          readOnly={readOnly}
          autocomplete={type === 'password' ? 'new-password' : 'off'}
        />
      )}
      <small id={`${id}-note`} class={error ? 'error' : ''}>
        {error ? text.labelled(label, error) : hint}
      </small>
    </div>
  );
}

export function Check({ name, label, hint, checked = false }: Labelled & { checked?: boolean }): JSX.Element {
  const { value, change, error } = useField<boolean>(name, checked);
  return (
    <label class="check">
      <input
        type="checkbox"
        name={name}
        checked={value}
        onChange={({ currentTarget }) => change(currentTarget.checked)}
        aria-invalid={error !== undefined}
      />
      <span>
        {label}
        {(error ?? hint) && <small class={error ? 'error' : ''}>{error ?? hint}</small>}
      </span>
    </label>
  );
}

/** Tick boxes that are one field. Read it with `form.getAll(name)`. */
export function Checks(
  props: Labelled & { value: readonly string[]; choices: Readonly<Record<string, string>> },
): JSX.Element {
  const { name, label, hint, choices } = props;
  const { value, change, error } = useField(name, props.value);
  const toggle = (choice: string): void =>
    change(value.includes(choice) ? value.filter((other) => other !== choice) : [...value, choice]);
  return (
    <fieldset aria-invalid={error !== undefined} tabIndex={error ? -1 : undefined}>
      <legend>{label}</legend>
      <div class="checks">
        {Object.entries(choices).map(([choice, caption]) => (
          <label key={choice} class="check">
            <input
              type="checkbox"
              name={name}
              value={choice}
              checked={value.includes(choice)}
              onChange={() => toggle(choice)}
            />
            <span>{caption}</span>
          </label>
        ))}
      </div>
      <small class={error ? 'error' : ''}>{error ? text.labelled(label, error) : hint}</small>
    </fieldset>
  );
}

/** Radio buttons. `choices` has a label and a hint for each value. */
export function Radios(
  props: Omit<Labelled, 'hint'> & {
    value: string;
    choices: Readonly<Record<string, readonly [label: string, hint: string]>>;
  },
): JSX.Element {
  const { name, label, choices } = props;
  const { value, change } = useField(name, props.value);
  return (
    <div class="grid" role="radiogroup" aria-label={label}>
      {Object.entries(choices).map(([choice, [caption, hint]]) => (
        <label key={choice} class="check">
          <input
            type="radio"
            name={name}
            value={choice}
            checked={choice === value}
            onChange={() => change(choice)}
          />
          <span>
            {caption}
            <small>{hint}</small>
          </span>
        </label>
      ))}
    </div>
  );
}

/** Fields that most leave alone. They count, open or not. */
export function Fold({
  title,
  summary,
  children,
}: {
  title: string;
  summary: string;
  children: ComponentChildren;
}): JSX.Element {
  return (
    <details class="card fold">
      <summary>
        <b>{title}</b> {summary}
      </summary>
      <div class="grid">{children}</div>
    </details>
  );
}
