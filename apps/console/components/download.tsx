import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { announce } from '../notices';

export function DownloadButton({ label, save }: { label: string; save: () => Promise<void> }): JSX.Element {
  const [isBusy, setBusy] = useState(false);
  const start = (): void => {
    if (isBusy) return;
    setBusy(true);
    void save()
      .catch((error: Error) => announce(error.message, 'problem'))
      .finally(() => setBusy(false));
  };
  return (
    <button type="button" class={isBusy ? 'busy' : ''} aria-disabled={isBusy} onClick={start}>
      {label}
    </button>
  );
}
