import type { ComponentChildren, JSX } from 'preact';
import { useId, useLayoutEffect, useRef } from 'preact/hooks';
import { useObserved } from '../observable';
import { text } from '../text';
import { question } from '../unsaved';

interface Props {
  readonly title: string;
  /** Escape, or a phone's back gesture. It stays open for as long as it is rendered. */
  readonly onDismiss: () => void;
  readonly children: ComponentChildren;
}

/** The browser's own modal dialog, which traps the focus and gives it back. */
export function Modal({ title, onDismiss, children }: Props): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useLayoutEffect(() => {
    const element = dialog.current;
    element?.showModal();
    return () => element?.close();
  }, []);
  const dismiss = (event: Event): void => {
    event.preventDefault();
    event.stopPropagation();
    onDismiss();
  };
  return (
    <dialog
      ref={dialog}
      aria-labelledby={titleId}
      onKeyDown={(event) => event.key === 'Escape' && !event.isComposing && dismiss(event)}
      onCancel={dismiss}
      // A browser lets a page refuse only the first attempt to close it.
      onClose={() => dialog.current?.isConnected && dialog.current.showModal()}
    >
      <h2 id={titleId}>{title}</h2>
      {children}
    </dialog>
  );
}

/** Asks before something unsaved is lost. */
export function LeavingQuestion(): JSX.Element | null {
  const asked = useObserved(question);
  if (!asked) return null;
  return (
    <Modal title={text.leaveTitle} onDismiss={() => asked.answer(false)}>
      {asked.losses.map((loss) => (
        <p key={loss}>{text.losses[loss]}</p>
      ))}
      <div class="buttons end">
        <button class="primary" onClick={() => asked.answer(false)}>
          {text.stay}
        </button>
        <button class="danger" onClick={() => asked.answer(true)}>
          {text.leave}
        </button>
      </div>
    </Modal>
  );
}
