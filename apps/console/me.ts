import { ADMIN_AUTHORITIES, ADMIN_SCOPES } from '@perennial/formats/admin-power';
import { api, ApiError, dataOf } from './api';
import type { Schemas } from './api';
import { Observable, useObserved } from './observable';
import { grantedScopes } from './session';

/** `admin` takes in the others. */
export type Power = 'admin' | 'users' | 'clients' | 'metrics';

const me = new Observable<Schemas['Caller'] | undefined>(undefined);
let reading: Promise<boolean> | undefined;

/** False if they are no admin any more. */
export function readMe(): Promise<boolean> {
  return (reading ??= dataOf(api.GET('/admin/me'))
    .then((caller) => me.set(caller))
    .then(
      () => true,
      // The screen's own requests report any other failure, and the next screen asks again.
      (error: unknown) => !(error instanceof ApiError && error.status === 403),
    )
    .finally(() => (reading = undefined)));
}

export function readMeOnce(): void {
  if (me.value === undefined) void readMe();
}

/** Of the admin who is signed in. */
export function useMyName(): string | undefined {
  return useObserved(me)?.user_name ?? undefined;
}

export function useSendsMail(): boolean {
  return useObserved(me)?.sends_mail ?? false;
}

/** Gives a test of whether the admin has one of some powers. It decides what is offered; the server decides what is done. */
export function usePowers(): (...powers: Power[]) => boolean {
  const scopes = useObserved(me)?.scope ?? grantedScopes();
  return (...powers) => ['admin', ...powers].some((power) => scopes.includes(`perennial:${power}`));
}

/** Of any kind: one whom only a full admin may change. */
export function isAdminPower(name: string): boolean {
  return [...ADMIN_SCOPES, ...ADMIN_AUTHORITIES].some((power) => power.toLowerCase() === name.toLowerCase());
}
