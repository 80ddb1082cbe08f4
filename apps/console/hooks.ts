import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { ApiError } from './api';
import { announce, clearNotice } from './notices';
import { Observable, useObserved } from './observable';
import { useUnsaved } from './unsaved';

export const refreshes = new Observable(0);

/** Loads everything on the screen again. Edits stay. */
export function refresh(): void {
  refreshes.set(refreshes.value + 1);
}

export interface Loading<T> {
  /** It stays when loading it again fails. */
  readonly value?: T;
  readonly error?: Error;
  readonly reload: () => void;
  /** Shows what a change has answered with, without another request. */
  readonly set: (value: T) => void;
}

/** Loads again when `key` changes, and on `refresh()`. An answer that has been overtaken is dropped. */
export function useLoading<T>(load: () => Promise<T>, key: unknown = null): Loading<T> {
  const [round, setRound] = useState(0);
  const [state, setState] = useState<{ id: string; value?: T; error?: Error }>();
  const latest = useRef(0);
  const id = JSON.stringify(key);
  useEffect(() => {
    const request = ++latest.current;
    load().then(
      (value) => request === latest.current && setState({ id, value }),
      (error: Error) =>
        request === latest.current && setState((last) => ({ ...(last?.id === id && last), id, error })),
    );
  }, [id, round, useObserved(refreshes)]);
  return {
    ...(state?.id === id && state),
    reload: () => setRound((count) => count + 1),
    set: (value) => {
      latest.current++;
      setState({ id, value });
    },
  };
}

export interface Action {
  readonly isBusy: boolean;
  readonly error?: ApiError;
  /** Does nothing while the last work is under way. */
  readonly run: (work: () => Promise<unknown>) => void;
}

/** A change that is sent to the server. Leaving while it is under way takes a question. */
export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, 'run'>>({ isBusy: false });
  // Not state, which would be a render late for a double click.
  const now = useRef({ isBusy: false, isShown: true }).current;
  useLayoutEffect(() => () => void (now.isShown = false), []);
  useUnsaved({ losses: () => (now.isBusy ? ['answer'] : []) });
  const finish = (error?: ApiError): void => {
    now.isBusy = false;
    if (now.isShown) setState({ isBusy: false, error });
    else if (error) announce(error.message, 'problem');
  };
  const run = (work: () => Promise<unknown>): void => {
    if (now.isBusy) return;
    now.isBusy = true;
    clearNotice();
    setState({ isBusy: true });
    work().then(
      () => finish(),
      (error: Error) => finish(error instanceof ApiError ? error : new ApiError(error.message)),
    );
  };
  return { ...state, run };
}
