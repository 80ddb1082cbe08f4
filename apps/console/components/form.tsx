import { createContext } from 'preact';
import type { ComponentChildren, JSX } from 'preact';
import { useContext, useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { drafts, Edits, Submitted } from '../edits';
import type { FieldValue } from '../field-edit';
import { refresh } from '../hooks';
import type { Action } from '../hooks';
import { announce, clearNotice } from '../notices';
import { useObserved } from '../observable';
import { shownHash } from '../route';
import { text } from '../text';
import { useUnsaved } from '../unsaved';

const FormContext = createContext<{ edits: Edits; action: Action } | undefined>(undefined);

const draftKey = (id: string, hash = shownHash.value): string => `${hash} ${id}`;

/** Whether this form had edits when the admin left to sign in again. */
export function hasDraft(id: string): boolean {
  return drafts.get(draftKey(id)) !== undefined;
}

/** For a component that has to know its form's edits. Give them to the form as `edits`. */
export function useEdits(id: string): Edits {
  return useState(() => new Edits(draftKey(id)))[0];
}

/** Leaves a form's edits for the form of this id at another address. */
export function handOver(edits: Edits, id: string, hash: string): void {
  edits.keep(draftKey(id, hash));
}

export interface FormProps {
  readonly action: Action;
  /** Tells the forms of one screen apart. */
  readonly id?: string;
  readonly edits?: Edits;
  /** Before it resolves, have the fields loaded with what was saved: `loading.set(answer)`. */
  readonly onSubmit: (form: Submitted) => Promise<unknown>;
  /** Is announced on success. */
  readonly done?: string;
  /** It changes something that exists, so without an edit nothing is sent. */
  readonly needsEdits?: boolean;
  /** It makes something and leads to its page, so nothing can be typed while it is busy. */
  readonly isFinal?: boolean;
  readonly children: ComponentChildren;
}

/**
 * Holds the admin's edits apart from what its fields are loaded with. So do not give it a new `key` when the data changes:
 * untouched fields follow the data, and edits stay. They are not dropped without a question, and outlast a new sign-in.
 * A field that is not rendered is neither validated nor sent. Errors go beside their fields, and open their folds.
 */
export function Form(props: FormProps): JSX.Element {
  const { action, id = 'form', onSubmit, done, needsEdits, isFinal, children } = props;
  const [edits] = useState(() => props.edits ?? new Edits(draftKey(id)));
  const form = useRef<HTMLFormElement>(null);
  useUnsaved({ losses: () => edits.losses(), discard: () => edits.set({}), keep: () => edits.keep() });

  const { error } = action;
  const refused = Object.keys(error?.fields ?? {});
  const isBesideFields =
    refused.length > 0 && refused.every((name) => form.current?.elements.namedItem(name));
  useEffect(() => {
    if (!error) return;
    const marked = [...(form.current?.querySelectorAll<HTMLElement>('[aria-invalid=true], .failure') ?? [])];
    marked.forEach(openFolds);
    marked[0]?.focus();
    marked[0]?.scrollIntoView({ block: 'center' });
  }, [error]);

  const submit = (event: JSX.TargetedSubmitEvent<HTMLFormElement>): void => {
    event.preventDefault();
    // A dialog's form may stand within that of its page.
    event.stopPropagation();
    edits.preparations.forEach((prepare) => prepare());
    const submitted = new Submitted(event.currentTarget, edits);
    action.run(async () => {
      if (needsEdits && submitted.edited.length === 0) return announce(text.nothingChanged, 'info');
      await edits.send(() => onSubmit(submitted));
      if (done) announce(done);
    });
  };
  return (
    <form
      ref={form}
      aria-busy={action.isBusy}
      inert={isFinal && action.isBusy}
      onSubmit={submit}
      onInvalidCapture={({ target }) => openFolds(target as Element)}
    >
      {error && !isBesideFields && (
        <p class="notice problem failure" role="alert" tabIndex={-1}>
          {error.message}
        </p>
      )}
      <FormContext.Provider value={{ edits, action }}>{children}</FormContext.Provider>
    </form>
  );
}

function openFolds(element: Element): void {
  for (let fold = element.closest('details'); fold; fold = fold.parentElement?.closest('details') ?? null)
    fold.open = true;
}

function useForm(): { edits: Edits; action: Action } {
  const form = useContext(FormContext);
  if (!form) throw new Error('A field needs a Form around it');
  useObserved(form.edits);
  return form;
}

/** What a field of the enclosing form holds now, for what depends on it. */
export function useValue<T extends FieldValue>(name: string, loaded: T): T {
  return (useForm().edits.value[name]?.to as T | undefined) ?? loaded;
}

/** Makes a control of your own a field of the enclosing form. A secret one is never stored in the browser. */
export function useField<T extends FieldValue>(
  name: string,
  loaded: T,
  isSecret: boolean = false,
): { value: T; change: (value: T) => void; error?: string } {
  const { edits, action } = useForm();
  useLayoutEffect(() => edits.show(name, { loaded, isSecret }), [name, JSON.stringify(loaded), isSecret]);
  const change = (value: T): void => {
    clearNotice();
    edits.change(name, value);
  };
  return { value: useValue(name, loaded), change, error: action.error?.fields[name] };
}

/** For a field that has to take something in before its form is sent. */
export function useBeforeSending(prepare: () => void): void {
  const { preparations } = useForm().edits;
  useLayoutEffect(() => {
    preparations.add(prepare);
    return () => void preparations.delete(prepare);
  });
}

/** It keeps the focus while it is busy, which a disabled button would not. */
export function SubmitButton({
  label,
  isDestructive,
}: {
  label: string;
  isDestructive?: boolean;
}): JSX.Element {
  const { isBusy } = useForm().action;
  return (
    <button
      class={`${isDestructive ? 'danger solid' : 'primary'} ${isBusy ? 'busy' : ''}`}
      aria-disabled={isBusy}
    >
      {label}
    </button>
  );
}

/** Ends a form on a page. While there are edits, it says so, or gives the warning, and stays in sight. */
export function SaveBar({ label = text.save, warning }: { label?: string; warning?: string }): JSX.Element {
  const { edits, action } = useForm();
  const hasEdits = edits.names.length > 0;
  // As an action, so that an error goes too. Loading again shows what a conflict was about.
  const discard = (): Promise<void> => Promise.resolve(edits.set({})).then(refresh);
  return (
    <div class={`buttons end save-bar ${hasEdits ? 'unsaved' : ''}`}>
      {hasEdits && <span>{warning ?? text.unsavedChanges}</span>}
      {hasEdits && (
        <button type="button" disabled={action.isBusy} onClick={() => action.run(discard)}>
          {text.discard}
        </button>
      )}
      <SubmitButton label={label} />
    </div>
  );
}
