import { Between, MoreThan } from 'typeorm';
import type { EntityManager } from 'typeorm';
import { pageOf, selectRows } from '@perennial/platform/database';
import type { Page, PageRequest } from '@perennial/platform/database';
import type { InventoryFilter } from './inventory';
import type { IssuedTable, Where } from './issued-table';

const EXPIRY = 'perennial_expires_at';
const EXPIRY_POSITION = /^expiry (-?\d{1,16}) (.*)$/s;

type Place = readonly [expiry: number, id: string];

/** One page of a list, in the order of an index that serves its filter, so that little more is read than is shown. */
export async function pageOfIds(
  manager: EntityManager,
  table: IssuedTable,
  filter: InventoryFilter,
  { limit, after = '' }: PageRequest,
): Promise<Page<string>> {
  const [, expiry, id = ''] = EXPIRY_POSITION.exec(after) ?? [];
  const hasExpiryIndex =
    typeof filter.userName !== 'string' && (filter.clientId !== undefined || filter.expired === true);
  // A list that an earlier release has begun goes on in the order of ids.
  if (hasExpiryIndex && (after === '' || expiry !== undefined)) {
    const from: Place | undefined = expiry === undefined ? undefined : [Number(expiry), id];
    const places = await byExpiry(manager, table, filter, limit + 1, from);
    const { items, next } = pageOf(places, limit, (place) => `expiry ${place.join(' ')}`);
    return { items: items.map(([, each]) => each), next };
  }
  // Nearly all rows are live, and a range with two ends would have SQLite sort them all.
  const expiries = filter.expired ? Between(0, Date.now()) : MoreThan(Date.now());
  const where = {
    ...table.ownedBy(filter),
    ...(filter.expired !== undefined && { [EXPIRY]: expiries }),
    [table.idColumn]: MoreThan(after),
  };
  return pageOf(await table.values(manager, table.idColumn, where, limit + 1, true), limit, (each) => each);
}

/** The first and the last that pass. An unreadable row has a negative one. */
function expiriesOf({ expired }: InventoryFilter): [number, number] {
  if (expired === undefined) return [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER];
  return expired ? [0, Date.now()] : [Date.now() + 1, Number.MAX_SAFE_INTEGER];
}

/** The index does not order rows of one expiry. So it is asked where the page ends, and only that stretch is sorted. */
async function byExpiry(
  manager: EntityManager,
  table: IssuedTable,
  filter: InventoryFilter,
  count: number,
  after?: Place,
): Promise<Place[]> {
  const owned = table.ownedBy(filter);
  const order = [EXPIRY, table.idColumn];
  const places = async (where: Where, limit: number): Promise<Place[]> => {
    const selection = { columns: order, where: { ...owned, ...where }, orderBy: order, limit };
    const rows = await selectRows(manager, table.entity, selection);
    return rows.map((row) => [Number(row[EXPIRY]), String(row[table.idColumn])]);
  };
  const [first, last] = expiriesOf(filter);
  const found: Place[] = [];
  const add = async (where: Where): Promise<void> => {
    if (found.length < count) found.push(...(await places(where, count - found.length)));
  };
  if (after && after[0] >= first && after[0] <= last)
    await add({ [EXPIRY]: after[0], [table.idColumn]: MoreThan(after[1]) });
  // Round again if rows have gone between two statements, or a short page would end the list.
  for (let start = after ? Math.max(first, after[0] + 1) : first; found.length < count && start <= last;) {
    const ahead = { ...owned, [EXPIRY]: Between(start, last) };
    const end = (await table.values(manager, EXPIRY, ahead, count - found.length, true)).at(-1);
    if (end === undefined) break;
    await add({ [EXPIRY]: Between(start, Number(end) - 1) });
    // Apart, as any number of tokens may share it: all those that never expire do.
    await add({ [EXPIRY]: Number(end) });
    start = Number(end) + 1;
  }
  return found;
}
