import type { JSX } from 'preact';

interface Props {
  readonly title: string;
  readonly detail: string;
  readonly action: string;
  readonly onAction: () => Promise<void>;
}

/** Shown in place of the console to somebody who cannot use it. */
export function Gate({ title, detail, action, onAction }: Props): JSX.Element {
  return (
    <main class="gate card">
      <h1>{title}</h1>
      <p role="alert">{detail}</p>
      <button class="primary" onClick={() => void onAction()}>
        {action}
      </button>
    </main>
  );
}
