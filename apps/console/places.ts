import { TabStorage } from './tab-storage';

/** Where the admin was on a screen with certain filters. */
interface Place {
  readonly scroll?: number;
  /** The pages that lead to the one shown, by list. */
  readonly cursors?: Readonly<Record<string, readonly string[]>>;
}

const ADMIN_INPUT = ['wheel', 'touchstart', 'pointerdown', 'keydown'];

/** By the address's hash. */
export const places = new TabStorage<Place>('place');

let restoring: AbortController | undefined;

export function remember(hash: string, change: Place): void {
  places.set(hash, { ...places.get(hash), ...change });
}

/** Keeps at it while the screen loads and grows, until the admin takes over. */
export function restoreScroll(hash: string): void {
  restoring?.abort();
  const top = places.get(hash)?.scroll ?? 0;
  scrollTo(0, top);
  if (top === 0) return;
  const attempt = (restoring = new AbortController());
  const observer = new ResizeObserver(() => {
    scrollTo(0, top);
    if (Math.abs(scrollY - top) < 1) attempt.abort();
  });
  observer.observe(document.body);
  attempt.signal.addEventListener('abort', () => observer.disconnect());
  for (const type of ADMIN_INPUT) addEventListener(type, () => attempt.abort(), { signal: attempt.signal });
}
