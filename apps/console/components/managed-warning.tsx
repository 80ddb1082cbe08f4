import type { JSX } from 'preact';
import { text } from '../text';
import { Notice } from './notice';

/** Stands before a change that the client's file would undo. */
export function ManagedWarning({
  managed,
  words = text.files.undoesEdits,
}: {
  managed?: boolean;
  words?: string;
}): JSX.Element | null {
  return managed ? <Notice tone="warning">{words}</Notice> : null;
}
