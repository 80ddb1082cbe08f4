import { useLayoutEffect, useState } from 'preact/hooks';

/** A value that lives outside the components, and renders those that use it again when it changes. */
export class Observable<T> {
  private readonly listeners = new Set<() => void>();

  constructor(private current: T) {}

  get value(): T {
    return this.current;
  }

  set(value: T): void {
    this.current = value;
    for (const listener of [...this.listeners]) listener();
  }

  /** Gives the function that unsubscribes. */
  subscribe(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }
}

export function useObserved<T>(observable: Observable<T>): T {
  const [, setRenders] = useState(0);
  const { value } = observable;
  useLayoutEffect(() => {
    const render = (): void => setRenders((count) => count + 1);
    if (observable.value !== value) render();
    return observable.subscribe(render);
  }, [observable]);
  return value;
}
