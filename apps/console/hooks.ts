import { useEffect, useState } from 'preact/hooks';
import type { ApiError } from './api';

export interface Loading<T> {
  readonly value?: T;
  readonly error?: Error;
  readonly reload: () => void;
}

/** Loads again when `key` changes. An answer to an earlier key is dropped. */
export function useLoading<T>(load: () => Promise<T>, key: unknown = null): Loading<T> {
  const [round, setRound] = useState(0);
  const [state, setState] = useState<{ id: string; value?: T; error?: Error }>();
  const id = JSON.stringify(key);
  useEffect(() => {
    let isCurrent = true;
    load().then(
      (value) => isCurrent && setState({ id, value }),
      (error: Error) => isCurrent && setState({ id, error }),
    );
    return () => {
      isCurrent = false;
    };
  }, [id, round]);
  return { ...(state?.id === id && state), reload: () => setRound((count) => count + 1) };
}

export interface Action {
  readonly isBusy: boolean;
  readonly error?: ApiError;
  readonly run: (work: () => Promise<unknown>) => void;
}

export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, 'run'>>({ isBusy: false });
  const run = (work: () => Promise<unknown>): void => {
    if (state.isBusy) return;
    setState({ isBusy: true });
    work().then(
      () => setState({ isBusy: false }),
      (error: Error & Partial<ApiError>) =>
        setState({ isBusy: false, error: Object.assign(error, { fields: error.fields ?? {} }) }),
    );
  };
  return { ...state, run };
}
