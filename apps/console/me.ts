import { api, dataOf } from './api';
import { Observable, useObserved } from './observable';

const myName = new Observable<string | undefined>(undefined);

/** Does nothing once it is known. */
export function readMyName(): void {
  if (myName.value !== undefined) return;
  dataOf(api.GET('/admin/me')).then(
    ({ user_name }) => myName.set(user_name ?? undefined),
    // The screen's own requests report a failure, and the next screen asks again.
    () => undefined,
  );
}

/** Of the admin who is signed in. */
export function useMyName(): string | undefined {
  return useObserved(myName);
}
