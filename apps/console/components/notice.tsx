import type { ComponentChildren, JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import { clearNotice, notice } from '../notices';
import type { Tone } from '../notices';
import { useObserved } from '../observable';
import { text } from '../text';

const SUCCESS_MS = 10_000;

/** A message in the page. For how an action went, use `announce`. */
export function Notice({ tone, children }: { tone: Tone; children: ComponentChildren }): JSX.Element {
  return (
    <div class={`notice ${tone}`}>
      <div>{children}</div>
    </div>
  );
}

/** Shows what `announce` says. The region is always there, or screen readers would miss its first message. */
export function Announcements(): JSX.Element {
  const current = useObserved(notice);
  useEffect(() => {
    const timer = current?.tone === 'success' ? setTimeout(clearNotice, SUCCESS_MS) : undefined;
    return () => clearTimeout(timer);
  }, [current]);
  return (
    <div class="announcements" role="status">
      {current && (
        <div class={`notice ${current.tone}`}>
          <div>{current.message}</div>
          <button class="quiet small" aria-label={text.dismiss} onClick={clearNotice}>
            ×
          </button>
        </div>
      )}
    </div>
  );
}
