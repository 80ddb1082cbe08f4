import type { ComponentChildren, JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { UnknownOutcomeError } from '../api';
import type { Submitted } from '../edits';
import { refresh, useAction } from '../hooks';
import { text } from '../text';
import { mayLose } from '../unsaved';
import { Form, hasDraft, SubmitButton, useEdits } from './form';
import { Modal } from './modal';

/** The page showed something that no longer holds. */
const OUTDATED = [404, 409, 412];

interface Props {
  /** It names what is acted on. */
  readonly title: string;
  /** Tells a screen's dialogs apart, where the title does not or may change. */
  readonly id?: string;
  readonly submit: string;
  readonly isDestructive?: boolean;
  /** The dialog closes if it succeeds, and shows the error if not. */
  readonly onSubmit: (form: Submitted) => Promise<unknown>;
  /** Is announced on success. Leave it out if `onSubmit` announces the result itself. */
  readonly done?: string;
  /** As for a `Form`. */
  readonly needsEdits?: boolean;
  readonly onClose: () => void;
  readonly children?: ComponentChildren;
}

/**
 * A `Form` in a modal dialog. It cannot be closed while it is busy, and Escape asks before it drops edits.
 * If an answer was lost or the page proved outdated, closing it loads the screen again.
 */
export function Dialog(props: Props): JSX.Element {
  const { title, submit, isDestructive, onSubmit, done, needsEdits, onClose, children } = props;
  const action = useAction();
  const edits = useEdits(props.id ?? title);
  const past = useRef({ mayBeDone: false, isOutdated: false }).current;
  past.mayBeDone ||= action.error instanceof UnknownOutcomeError;
  past.isOutdated ||= OUTDATED.includes(action.error?.status ?? 0);

  const cancel = (): void => {
    if (past.mayBeDone || past.isOutdated) refresh();
    onClose();
  };
  const dismiss = async (): Promise<void> => {
    if (!action.isBusy && (await mayLose(edits.names.length > 0 ? ['edits'] : []))) cancel();
  };
  return (
    <Modal title={title} onDismiss={() => void dismiss()}>
      {past.mayBeDone && past.isOutdated && <p class="notice warning">{text.firstTryMayHaveWorked}</p>}
      <Form {...{ action, edits, done, needsEdits }} onSubmit={(form) => onSubmit(form).then(onClose)}>
        {children}
        <div class="buttons end">
          <button type="button" disabled={action.isBusy} onClick={cancel}>
            {past.mayBeDone || past.isOutdated ? text.close : text.cancel}
          </button>
          <SubmitButton label={submit} isDestructive={isDestructive} />
        </div>
      </Form>
    </Modal>
  );
}

/** A button that asks before it acts. After a new sign-in, it opens by itself if it had edits. */
export function DialogButton({
  label,
  isPrimary,
  ...dialog
}: Omit<Props, 'onClose' | 'submit'> & { label: string; submit?: string; isPrimary?: boolean }): JSX.Element {
  const [isOpen, setOpen] = useState(() => hasDraft(dialog.id ?? dialog.title));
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
