import type { JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { announce } from '../notices';
import { text } from '../text';

const COPIED_MS = 3000;

/** A value with its label and a button that copies it. `isBare` leaves the label to what stands around it. */
export function Copyable({
  label,
  value,
  isBare,
}: {
  label: string;
  value: string;
  isBare?: boolean;
}): JSX.Element {
  const [copied, setCopied] = useState<string>();
  const code = useRef<HTMLElement>(null);
  const copy = async (): Promise<void> => {
    try {
      await navigator.clipboard.writeText(value);
      setCopied(value);
      setTimeout(() => setCopied(undefined), COPIED_MS);
    } catch {
      if (code.current) getSelection()?.selectAllChildren(code.current);
      announce(text.notCopied, 'warning');
    }
  };
  return (
    <div class="copyable">
      {!isBare && <span>{label}</span>}
      <code ref={code} role="group" aria-label={label}>
        {value}
      </code>
      <button
        type="button"
        class="small"
        aria-label={`${copied === value ? text.copied : text.copy} ${label}`}
        aria-live="polite"
        onClick={() => void copy()}
      >
        {copied === value ? text.copied : text.copy}
      </button>
    </div>
  );
}
