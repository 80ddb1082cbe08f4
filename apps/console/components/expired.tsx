import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { signIn } from '../session';
import { text } from '../text';
import { leaveConsole, lossesExcept } from '../unsaved';
import { Modal } from './modal';

/** It can be closed, to copy what a new sign-in would lose. The next request brings it back. */
export function ExpiredDialog({ onClose }: { onClose: () => void }): JSX.Element {
  const [error, setError] = useState<Error>();
  return (
    <Modal title={text.expired} onDismiss={onClose}>
      {error && (
        <p class="notice problem" role="alert">
          {error.message}
        </p>
      )}
      <p>{lossesExcept().includes('edits') ? text.expiredWithEdits : text.expiredDetail}</p>
      <div class="buttons end">
        <button onClick={onClose}>{text.close}</button>
        <button
          class="primary"
          onClick={() => void leaveConsole(signIn, { comesBack: true }).catch(setError)}
        >
          {text.signInAgain}
        </button>
      </div>
    </Modal>
  );
}
