import { drafts } from './edits';
import { clearNotice } from './notices';
import { Observable } from './observable';
import { places, remember } from './places';
import { TabStorage } from './tab-storage';
import { discardEdits, lossesExcept, mayLose } from './unsaved';

export interface Route {
  readonly screen: string;
  readonly query: Readonly<Record<string, string | undefined>>;
}

/** The hash at which each screen was last seen. */
const lastSeen = new TabStorage<string>('screen');

/** The hash of the screen that is shown. While the admin is asked about leaving, the address is ahead of it. */
export const shownHash = new Observable('');

/** Entries of the history are numbered, so that a step which the admin takes back can be undone. */
let shownEntry = 0;
let lastEntry = 0;
let returningTo: string | undefined;
/** The console itself has led there, and what it has just announced belongs to the new screen. */
let ledTo: string | undefined;

export function link(screen: string, query: Route['query'] = {}): string {
  const given = Object.entries(query).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return `#/${screen}${given.length > 0 ? `?${new URLSearchParams(given).toString()}` : ''}`;
}

/** Like any link, it asks first if there are unsaved edits. */
export function navigate(screen: string, query?: Route['query']): void {
  location.hash = ledTo = link(screen, query);
}

/** For a page whose subject has moved. It asks nothing, and "Back" does not lead to the old address. */
export function replaceAddress(hash: string): void {
  history.replaceState({ entry: shownEntry }, '', hash);
  show(shownEntry);
}

/** The address of a list with the filters that it last had. */
export function lastLink(screen: string): string {
  return lastSeen.get(screen) ?? link(screen);
}

/** Goes back to a list as the admin left it: its filters, page and scroll. */
export function returnTo(screen: string): void {
  location.hash = ledTo = returningTo = lastLink(screen);
}

/** Deletes what the page shows, and returns to its list unless the admin has gone elsewhere meanwhile. */
export async function deleteAndReturnTo(screen: string, remove: () => Promise<unknown>): Promise<void> {
  const startedAt = shownHash.value;
  await remove();
  if (shownHash.value !== startedAt) return;
  discardEdits();
  returnTo(screen);
}

export function routeOf(hash: string): Route {
  const [screen, ...query] = hash.slice(2).split('?');
  return { screen: screen || 'overview', query: Object.fromEntries(new URLSearchParams(query.join('?'))) };
}

/** Follows the address from now on. */
export function startRouting(): void {
  history.scrollRestoration = 'manual';
  show(numberEntry());
  addEventListener('hashchange', () => void follow());
  addEventListener('pagehide', () => remember(shownHash.value, { scroll: scrollY }));
}

function numberEntry(): number {
  const known = (history.state as { entry?: number } | null)?.entry;
  lastEntry = known ?? lastEntry + 1;
  if (known === undefined) history.replaceState({ entry: lastEntry }, '');
  return lastEntry;
}

async function follow(): Promise<void> {
  const isFreshVisit = history.state === null && location.hash !== returningTo;
  const entry = numberEntry();
  if (location.hash !== ledTo) clearNotice();
  ledTo = returningTo = undefined;
  const staysHere = location.hash === shownHash.value;
  // Secrets stay on the page from screen to screen.
  const mayLeave = await mayLose(staysHere ? [] : lossesExcept('secret'));
  if (entry !== lastEntry) return;
  if (staysHere) return void (shownEntry = entry);
  if (!mayLeave) return undoStep(entry);
  discardEdits();
  drafts.clear();
  remember(shownHash.value, { scroll: scrollY });
  if (isFreshVisit) places.remove(location.hash);
  show(entry);
}

function undoStep(entry: number): void {
  // Going nowhere would reload the page.
  if (entry === shownEntry) history.replaceState({ entry }, '', shownHash.value || '#');
  else history.go(shownEntry - entry);
}

function show(entry: number): void {
  shownEntry = entry;
  lastSeen.set(routeOf(location.hash).screen, location.hash);
  shownHash.set(location.hash);
}
