import { Observable } from './observable';

/** Only `success` is green. Use `warning` where nothing was found or done. */
export type Tone = 'success' | 'info' | 'warning' | 'problem';

export const notice = new Observable<{ readonly message: string; readonly tone: Tone } | undefined>(
  undefined,
);

/** Says how an action went, at the window's edge and to screen readers. It stays until the admin does something else. */
export function announce(message: string, tone: Tone = 'success'): void {
  notice.set({ message, tone });
}

export function clearNotice(): void {
  if (notice.value) notice.set(undefined);
}
