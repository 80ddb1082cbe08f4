import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FastifyReply } from 'fastify';
import { BYTE_ORDER_MARK, csvLine } from '@perennial/formats/csv';
import type { Cell } from '@perennial/formats/csv';
import type { Page, PageRequest } from '@perennial/platform/database';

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
    yield BYTE_ORDER_MARK + csvLine(columns);
    for (;;) {
      yield page.items
        .map(view)
        .map((row) => csvLine(columns.map((column) => row[column])))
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
