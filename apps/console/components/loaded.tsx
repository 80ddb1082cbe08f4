import type { JSX } from 'preact';
import type { Loading } from '../hooks';
import { text } from '../text';

/** The loading and error states of anything that comes from the server. What could not be loaded again stays, with a warning. */
export function Loaded<T>({
  from: { value, error, reload },
  children,
}: {
  from: Loading<T>;
  children: (value: T) => JSX.Element;
}): JSX.Element {
  const isLoaded = value !== undefined;
  return (
    <>
      {error && (
        <div class={`notice ${isLoaded ? 'warning' : 'problem'}`} role="alert">
          <div>{isLoaded ? text.outOfDate(error.message) : error.message}</div>
          <button type="button" class="small" onClick={reload}>
            {text.retry}
          </button>
        </div>
      )}
      {!isLoaded && !error && <p class="placeholder">{text.loading}</p>}
      {isLoaded && children(value)}
    </>
  );
}
