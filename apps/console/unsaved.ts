import { useLayoutEffect, useRef } from 'preact/hooks';
import { Observable } from './observable';

// What would be lost if the admin left now, and the question that stands before that.

/** `password` is an edit that may not be stored; `secret` is shown once; `answer` is that of a change under way. */
export type Loss = 'edits' | 'password' | 'secret' | 'answer';

interface Holder {
  readonly losses: () => readonly Loss[];
  readonly discard?: () => void;
  /** Stores its `edits` for when the console has loaded again. */
  readonly keep?: () => void;
}

const holders = new Set<{ current: Holder }>();
let isLeavingAgreed = false;

export const question = new Observable<
  { readonly losses: readonly Loss[]; readonly answer: (leaves: boolean) => void } | undefined
>(undefined);

/** Forms, actions and secrets use this by themselves. */
export function useUnsaved(holder: Holder): void {
  const latest = useRef(holder);
  latest.current = holder;
  useLayoutEffect(() => {
    holders.add(latest);
    return () => void holders.delete(latest);
  }, []);
}

export function lossesExcept(...safe: Loss[]): Loss[] {
  const losses = new Set([...holders].flatMap(({ current }) => current.losses()));
  return [...losses].filter((loss) => !safe.includes(loss));
}

/** True if there is nothing to lose, or the admin agrees to lose it. */
export function mayLose(losses: readonly Loss[]): Promise<boolean> {
  question.value?.answer(false);
  if (losses.length === 0) return Promise.resolve(true);
  return new Promise((resolve) => {
    const answer = (leaves: boolean): void => {
      if (question.value?.answer === answer) question.set(undefined);
      resolve(leaves);
    };
    question.set({ losses, answer });
  });
}

/** Call it before leaving the page of something that has been deleted. */
export function discardEdits(): void {
  for (const { current } of holders) current.discard?.();
}

/** Runs `go`, which unloads the console. With `comesBack`, the edits are there again afterwards. */
export async function leaveConsole(go: () => unknown, { comesBack }: { comesBack: boolean }): Promise<void> {
  if (!(await mayLose(comesBack ? lossesExcept('edits') : lossesExcept()))) return;
  if (comesBack) for (const { current } of holders) current.keep?.();
  isLeavingAgreed = true;
  try {
    await go();
  } catch (error) {
    isLeavingAgreed = false;
    throw error;
  }
}

addEventListener('beforeunload', (event) => {
  if (!isLeavingAgreed && lossesExcept().length > 0) event.preventDefault();
  isLeavingAgreed = false;
});
