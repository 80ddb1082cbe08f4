import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FastifyReply } from 'fastify';
import type { Page, PageRequest } from '@perennial/platform/database';

type Cell = string | number | null;

/** Without it, Excel reads the file in the system's code page. */
const BYTE_ORDER_MARK = '\uFEFF';
/** A spreadsheet would compute these. Some skip blanks first, and some take the full-width forms for the usual ones. */
const FORMULA = /^(?:[\t\r\n]|[\s\p{C}]*[=+\-@＝＋－＠﹦﹢﹣﹫])/u;
/** Where a spreadsheet splits at semicolons or tabs, our quotes begin no cell and protect nothing. */
const FORMULA_WITHIN = /(?<=[;\t\r\n])(?=["\p{Z}\p{Cf}]*[=+\-@＝＋－＠﹦﹢﹣﹫])/gu;
const NEEDS_QUOTES = /[",;\t\r\n]/;

function cellOf(value: Cell): string {
  if (typeof value !== 'string') return String(value ?? '');
  const text = (FORMULA.test(value) ? "'" : '') + value.replace(FORMULA_WITHIN, "'");
  return NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

const lineOf = (cells: readonly Cell[]): string => `${cells.map(cellOf).join(',')}\r\n`;

export interface CsvFile<Item, Column extends string> {
  readonly name: string;
  readonly columns: readonly Column[];
  readonly rowsAtOnce: number;
  readonly read: (page: PageRequest) => Promise<Page<Item>>;
  readonly view: (item: Item) => Readonly<Record<Column, Cell>>;
}

/** Every page of a list, read as the caller takes them. A later fault breaks the connection, so no file is silently short. */
export async function streamCsv<Item, Column extends string>(
  reply: FastifyReply,
  { name, columns, rowsAtOnce: limit, read, view }: CsvFile<Item, Column>,
): Promise<Readable> {
  // Before the headers, so that an outage is answered as usual.
  let page = await read({ limit });
  async function* chunks(): AsyncIterable<string> {
    yield BYTE_ORDER_MARK + lineOf(columns);
    for (;;) {
      yield page.items
        .map(view)
        .map((row) => lineOf(columns.map((column) => row[column])))
        .join('');
      if (page.next === null) return;
      // SQLite's driver is synchronous, so a quick reader would otherwise let no other request in.
      await nextTurn();
      page = await read({ limit, after: page.next });
    }
  }
  reply.type('text/csv; charset=utf-8').header('content-disposition', `attachment; filename="${name}.csv"`);
  return Readable.from(chunks(), { objectMode: false });
}
