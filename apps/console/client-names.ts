import { useEffect } from 'preact/hooks';
import { api, dataOf } from './api';
import type { Schemas } from './api';
import { refreshes } from './hooks';
import { Observable, useObserved } from './observable';
import { shownHash } from './route';
import { CONSOLE_ID } from './session';
import { text } from './text';

/** Of the ids in one request, so that its address stays within what proxies take. */
const MAX_QUERY_LENGTH = 4000;
const MAX_IDS = 100;

/** Null for an id that no client has. */
const names = new Observable<ReadonlyMap<string, string | null>>(new Map());
const asked = new Set<string>();
let waiting: string[] = [];

// Known names are shown at once, and read again for each screen.
shownHash.subscribe(() => asked.clear());
refreshes.subscribe(() => asked.clear());

/** What users see of a client: its name, or else its id. */
export function nameOf({ client_id, additional_information: information }: Schemas['ClientView']): string {
  const name = information.client_name ?? information.name;
  return typeof name === 'string' && name.trim() ? name : client_id;
}

export function learnNames(clients: readonly Schemas['ClientView'][]): void {
  for (const { client_id } of clients) asked.add(client_id);
  names.set(new Map([...names.value, ...clients.map((each) => [each.client_id, nameOf(each)] as const)]));
}

/** A client's name, or its id for want of one. All that a screen asks for come in one request. */
export function useClientName(id: string | null | undefined): { name: string; hasPage: boolean } {
  const name = useObserved(names).get(id ?? '');
  useEffect(() => {
    if (!id || id === CONSOLE_ID || asked.has(id)) return;
    asked.add(id);
    if (waiting.push(id) === 1) setTimeout(readWaiting);
  }, [id, useObserved(refreshes)]);
  if (id === CONSOLE_ID) return { name: text.title, hasPage: false };
  return { name: name ?? id ?? '', hasPage: Boolean(id) && name !== null };
}

function readWaiting(): void {
  let batch: string[] = [];
  for (const id of waiting) {
    if (batch.length === MAX_IDS || encodeURIComponent(batch.join('&id=')).length > MAX_QUERY_LENGTH) {
      read(batch);
      batch = [];
    }
    batch.push(id);
  }
  read(batch);
  waiting = [];
}

function read(ids: string[]): void {
  dataOf(api.GET('/admin/client-names', { params: { query: { id: ids } } })).then(
    ({ items }) => {
      const found = new Map(items.map(({ client_id, name }) => [client_id, name]));
      names.set(new Map([...names.value, ...ids.map((id) => [id, found.get(id) ?? null] as const)]));
    },
    // The ids stand in for the names until the next try.
    () => ids.forEach((id) => asked.delete(id)),
  );
}

/** The clients with these words in their id or name. */
export async function searchClients(words: string): Promise<Schemas['ClientView'][]> {
  const query = { search: words || undefined, archived: 'all', limit: 20 } as const;
  const { items } = await dataOf(api.GET('/admin/clients', { params: { query } }));
  learnNames(items);
  return items;
}

/** The id of the one client that these words mean. Otherwise they are taken for an id themselves. */
export async function clientIdFor(words: string): Promise<string> {
  const found = words ? await searchClients(words).catch(() => []) : [];
  const named = found.filter((client) => nameOf(client).toLowerCase() === words.toLowerCase());
  const [only, another] = named.length > 0 ? named : found;
  return only && !another && !found.some(({ client_id }) => client_id === words) ? only.client_id : words;
}
