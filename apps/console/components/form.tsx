import { createContext } from 'preact';
import type { ComponentChildren, JSX } from 'preact';
import { useContext, useEffect, useId, useRef } from 'preact/hooks';
import { tidy, wordsIn } from '@perennial/formats/typed-text';
import type { Action } from '../hooks';
import { text } from '../text';

const FieldErrors = createContext<Readonly<Record<string, string>>>({});

interface FormProps {
  readonly action: Action;
  readonly onSubmit: (form: FormData) => Promise<unknown>;
  readonly children: ComponentChildren;
}

/** Puts each of the server's errors beside its field, and the focus on the first. */
export function Form({ action: { error, run }, onSubmit, children }: FormProps): JSX.Element {
  const form = useRef<HTMLFormElement>(null);
  const fields = error?.fields ?? {};
  const isBesideFields =
    Object.keys(fields).length > 0 &&
    Object.keys(fields).every((name) => form.current?.elements.namedItem(name));
  useEffect(() => {
    const first = error && form.current?.querySelector<HTMLElement>('[aria-invalid=true], [role=alert]');
    first?.closest('details')?.setAttribute('open', '');
    first?.focus();
    first?.scrollIntoView({ block: 'center' });
  }, [error]);
  const submit = (event: JSX.TargetedSubmitEvent<HTMLFormElement>): void => {
    event.preventDefault();
    const data = new FormData(event.currentTarget);
    run(async () => onSubmit(data));
  };
  return (
    <form ref={form} onSubmit={submit}>
      {error && !isBesideFields && (
        <p class="notice problem" role="alert" tabIndex={-1}>
          {error.message}
        </p>
      )}
      <FieldErrors.Provider value={fields}>{children}</FieldErrors.Provider>
    </form>
  );
}

interface FieldProps {
  readonly name: string;
  readonly label: string;
  readonly hint?: string;
  readonly value?: string;
  readonly type?: 'text' | 'password' | 'number' | 'lines';
  readonly required?: boolean;
  /** Labels by value, for a field that offers a choice. */
  readonly choices?: Readonly<Record<string, string>>;
}

export function Field({
  name,
  label,
  hint,
  value = '',
  type = 'text',
  required,
  choices,
}: FieldProps): JSX.Element {
  const id = useId();
  const error = useContext(FieldErrors)[name];
  const control = {
    id,
    name,
    required,
    defaultValue: value,
    spellcheck: false,
    'aria-invalid': error !== undefined,
    'aria-describedby': `${id}-note`,
  };
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {choices ? (
        <select {...control}>
          {Object.entries(choices).map(([choice, caption]) => (
            <option key={choice} value={choice} selected={choice === value}>
              {caption}
            </option>
          ))}
        </select>
      ) : type === 'lines' ? (
        <textarea {...control} rows={3} />
      ) : (
        <input {...control} type={type} autocomplete={type === 'password' ? 'new-password' : 'off'} />
      )}
      <small id={`${id}-note`} class={error ? 'error' : ''}>
        {error ? text.labelled(label, error) : hint}
      </small>
    </div>
  );
}

export function Check({
  name,
  label,
  hint,
  value,
  checked,
}: Omit<FieldProps, 'type'> & { checked?: boolean }): JSX.Element {
  // One of several has its error shown by its group.
  const error = useContext(FieldErrors)[value === undefined ? name : ''];
  return (
    <label class="check">
      <input
        type="checkbox"
        name={name}
        value={value}
        defaultChecked={checked}
        aria-invalid={error !== undefined}
      />
      <span>
        {label}
        {(error ?? hint) && <small class={error ? 'error' : ''}>{error ?? hint}</small>}
      </span>
    </label>
  );
}

export function Group({
  name,
  label,
  children,
}: {
  name: string;
  label: string;
  children: ComponentChildren;
}): JSX.Element {
  const error = useContext(FieldErrors)[name];
  return (
    <fieldset aria-invalid={error !== undefined} tabIndex={error ? -1 : undefined}>
      <legend>{label}</legend>
      <div class="checks">{children}</div>
      {error && <small class="error">{text.labelled(label, error)}</small>}
    </fieldset>
  );
}

/** Fields that most clients leave alone. They are sent with the form, open or not. */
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

export function textOf(form: FormData, name: string): string {
  const value = form.get(name);
  return typeof value === 'string' ? value : '';
}

export function wordsOf(form: FormData, name: string): string[] {
  return wordsIn(textOf(form, name));
}

export function linesOf(form: FormData, name: string): string[] {
  return textOf(form, name).split('\n').map(tidy).filter(Boolean);
}
