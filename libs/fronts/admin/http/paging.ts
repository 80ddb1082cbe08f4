import type { Type } from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import { pageOf } from '@perennial/platform/database';
import type { Page, PageRequest } from '@perennial/platform/database';
import { Text, Whole } from './fields';
import { Problem } from './problem';

const DEFAULT_PAGE_SIZE = 50;
const MAX_PAGE_SIZE = 200;
/** Tells a cursor of ours from any other text. */
const MARK = 'after:';

export class PageQuery {
  @Whole(1, MAX_PAGE_SIZE, { inQuery: true, description: `Items in a page; ${DEFAULT_PAGE_SIZE} by default` })
  limit?: string;
  @Text(4200, { description: 'The next_cursor of the page before' }) cursor?: string;
}

export interface PageView<T> {
  readonly items: T[];
  readonly next_cursor: string | null;
}

export function PageOf<T>(item: Type<T>, name = item.name.replace(/View$/, 'Page')): Type<PageView<T>> {
  class ItemPage implements PageView<T> {
    @ApiProperty({ type: [item] }) items!: T[];
    @ApiProperty({ type: String, nullable: true }) next_cursor!: string | null;
  }
  return Object.defineProperty(ItemPage, 'name', { value: name });
}

export function pageRequest({ limit, cursor }: PageQuery, shape = /^/): PageRequest {
  const position = cursor && Buffer.from(cursor, 'base64url').toString();
  const after = position?.slice(MARK.length);
  if (position !== undefined && !(position.startsWith(MARK) && shape.test(after ?? '')))
    throw Problem.field('cursor', 'is not one that this list gave');
  return { limit: Number(limit ?? DEFAULT_PAGE_SIZE), after };
}

/** A page of a list that is all in memory, in the order of its positions. */
export function pageIn<T>(
  all: readonly T[],
  { limit, after }: PageRequest,
  positionOf: (item: T) => string,
): Page<T> {
  const rest = all
    .filter((item) => after === undefined || positionOf(item) > after)
    .sort((one, other) => (positionOf(one) < positionOf(other) ? -1 : 1));
  return pageOf(rest.slice(0, limit + 1), limit, positionOf);
}

export function pageView<T, View>({ items, next }: Page<T>, view: (item: T) => View): PageView<View> {
  return {
    items: items.map(view),
    next_cursor: next === null ? null : Buffer.from(MARK + next).toString('base64url'),
  };
}
