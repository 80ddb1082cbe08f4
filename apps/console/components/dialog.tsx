import type { ComponentChildren, JSX } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { useAction } from '../hooks';
import { text } from '../text';
import { Form } from './form';

interface Props {
  readonly title: string;
  readonly submit: string;
  readonly isDestructive?: boolean;
  /** The dialog closes if it succeeds, and shows the error if not. */
  readonly onSubmit: (form: FormData) => Promise<unknown>;
  readonly onClose: () => void;
  readonly children?: ComponentChildren;
}

/** The browser's own modal dialog, which traps the focus, closes on Escape and gives the focus back. */
export function Dialog({ title, submit, isDestructive, onSubmit, onClose, children }: Props): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const action = useAction();
  const close = (): void => dialog.current?.close();
  useLayoutEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} onClose={onClose} aria-labelledby={titleId}>
      <h2 id={titleId}>{title}</h2>
      <Form action={action} onSubmit={(form) => onSubmit(form).then(close)}>
        {children}
        <div class="buttons end">
          <button type="button" onClick={close}>
            {text.cancel}
          </button>
          <button class={isDestructive ? 'danger solid' : 'primary'} disabled={action.isBusy}>
            {submit}
          </button>
        </div>
      </Form>
    </dialog>
  );
}

/** A button that asks before it acts. */
export function DialogButton({
  label,
  isPrimary,
  ...dialog
}: Omit<Props, 'onClose' | 'submit'> & { label: string; submit?: string; isPrimary?: boolean }): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button
        type="button"
        class={dialog.isDestructive ? 'danger' : isPrimary ? 'primary' : ''}
        onClick={() => setOpen(true)}
      >
        {label}
      </button>
      {isOpen && <Dialog submit={label} {...dialog} onClose={() => setOpen(false)} />}
    </>
  );
}
