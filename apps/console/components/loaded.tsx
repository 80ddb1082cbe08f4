import type { JSX } from 'preact';
import type { Loading } from '../hooks';
import { text } from '../text';

/** The loading and error states of anything that comes from the server. */
export function Loaded<T>({
  from: { value, error, reload },
  children,
}: {
  from: Loading<T>;
  children: (value: T) => JSX.Element;
}): JSX.Element {
  if (value !== undefined) return children(value);
  if (!error)
    return (
      <p class="placeholder" role="status">
        {text.loading}
      </p>
    );
  return (
    <p class="notice problem" role="alert">
      {error.message} <button onClick={reload}>{text.retry}</button>
    </p>
  );
}
