import type { JSX } from 'preact';
import { text } from '../text';
import { Notice } from './notice';

/** Stands before a change that the client's file would undo. */
export function ManagedWarning({ managed }: { managed?: boolean }): JSX.Element | null {
  return managed ? <Notice tone="warning">{text.files.undoesEdits}</Notice> : null;
}
