import type { ComponentChildren, JSX } from 'preact';
import { toJson } from '../exact-json';
import { refresh } from '../hooks';

/**
 * On a phone, a row is its first cell with the others in small print below. `labelled` keeps the heading before the value,
 * `hidden` leaves the cell out, and `action` puts it at the row's right, where there is room for a button or two.
 */
export type Column<T> = readonly [
  heading: string,
  cell: (item: T, reload: () => void) => ComponentChildren,
  onPhone?: 'labelled' | 'hidden' | 'action',
];

export interface TableProps<T> {
  readonly columns: readonly Column<T>[];
  readonly empty: ComponentChildren;
  /** Needed where a row has a dialog with fields, which would otherwise close when the row changes. */
  readonly keyOf?: (item: T) => string;
}

/** For a list that comes whole. */
export function Table<T>(props: TableProps<T> & { items: readonly T[] }): JSX.Element {
  const { items, columns, empty, keyOf = toJson } = props;
  if (items.length === 0) return <p class="placeholder">{empty}</p>;
  return (
    <div class="table card">
      <table>
        <thead>
          <tr>
            {columns.map(([heading, , onPhone]) => (
              <th key={heading} scope="col" data-phone={onPhone}>
                {heading}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {items.map((item) => (
            <tr key={keyOf(item)}>
              {columns.map(([heading, cell, onPhone]) => (
                <td key={heading} data-phone={onPhone}>
                  {onPhone === 'labelled' && <span class="cell-heading">{heading}</span>}
                  <div>{cell(item, refresh)}</div>
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
