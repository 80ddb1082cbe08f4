import { guarded } from './guard';

export type Cell = string | number | null;

/** Without it, Excel reads the file in the system's code page. */
export const BYTE_ORDER_MARK = '\uFEFF';
const NEEDS_QUOTES = /[",;\t\r\n]/;

function written(value: Cell): string {
  if (typeof value !== 'string') return String(value ?? '');
  const text = guarded(value);
  return NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function csvLine(cells: readonly Cell[]): string {
  return `${cells.map(written).join(',')}\r\n`;
}
