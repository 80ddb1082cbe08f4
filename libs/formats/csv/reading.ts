import { setImmediate as nextTurn } from 'node:timers/promises';
import { CsvError, Parser } from 'csv-parse';
import type { Options } from 'csv-parse';
import { parse } from 'csv-parse/sync';

export interface CsvRecord {
  /** Where it begins, from 1. */
  readonly line: number;
  /** Trimmed, and still guarded. */
  readonly cells: readonly string[];
}

export interface CsvHeader extends CsvRecord {
  readonly delimiter: string;
  /** The text from the header on. */
  readonly table: string;
}

export class CsvSyntaxError extends Error {
  override readonly name: string = 'CsvSyntaxError';

  constructor(
    message: string,
    readonly line: number,
  ) {
    super(message);
  }
}

const DELIMITERS = [',', ';', '\t', '|'];
const [CR, LF] = [0x0d, 0x0a];
const MAX_TITLE_LINES = 30;
const MAX_HEADER_LENGTH = 16 * 1024;
const MAX_RECORD_BYTES = 64 * 1024;
const MAX_LINES = 100_000;
const BYTES_AT_ONCE = 4 * 1024;
const TOO_LONG = `is over ${MAX_RECORD_BYTES} bytes, or has a quote that is not closed`;

const optionsFor = (delimiter: string): Options => ({ delimiter, record_delimiter: '\n', trim: true });
const trimmed = (cells: string[]): string[] => cells.map((cell) => cell.trim());

/** The first row with a cell that only the header has. It tells the delimiter, unless Excel's `sep=` line does. */
export function findHeader(text: string, isKey: (cell: string) => boolean): CsvHeader | undefined {
  let table = withLineFeeds(text);
  const declared = /^"?sep=([^"\n])/i.exec(table)?.[1];
  for (let line = 1; line <= MAX_TITLE_LINES; line++) {
    const [widest] = (declared ? [declared] : DELIMITERS)
      .map((delimiter) => ({ delimiter, cells: firstRecordOf(table, delimiter) }))
      .filter(({ cells }) => cells.some(isKey))
      .sort((one, other) => other.cells.length - one.cells.length);
    if (widest) return { ...widest, line, table };
    table = table.slice(table.indexOf('\n') + 1 || table.length);
  }
  return undefined;
}

/** By bytes, since `replaceAll` takes seconds for millions of lines. */
function withLineFeeds(text: string): string {
  const bytes = Buffer.from(text);
  let length = 0;
  for (let at = 0; at < bytes.length; at++)
    if (bytes[at] !== CR) bytes[length++] = bytes[at] ?? 0;
    else if (bytes[at + 1] !== LF) bytes[length++] = LF;
  return bytes.toString('utf8', 0, length);
}

function firstRecordOf(text: string, delimiter: string): string[] {
  try {
    return trimmed(parse(text.slice(0, MAX_HEADER_LENGTH), { ...optionsFor(delimiter), to: 1 })[0] ?? []);
  } catch {
    return [];
  }
}

/** The rows that hold anything. It reads a little at a time, so that requests are answered meanwhile. */
export async function* recordsAfter(header: CsvHeader): AsyncIterable<CsvRecord> {
  const records: CsvRecord[] = [];
  let [nextLine, nextByte] = [header.line, 0];
  const parser = new Parser({
    ...optionsFor(header.delimiter),
    relax_column_count: true,
    on_record: (record: string[], { lines, bytes }) => {
      const cells = trimmed(record);
      if (nextLine > header.line && cells.some(Boolean)) records.push({ line: nextLine, cells });
      [nextLine, nextByte] = [header.line + lines, bytes];
      return null;
    },
  });
  // The callbacks below get it.
  parser.on('error', () => undefined);
  const bytes = Buffer.from(withoutEmptyEnd(header));
  for (let start = 0; start < bytes.length + BYTES_AT_ONCE; start += BYTES_AT_ONCE) {
    const error = await new Promise((resolve) =>
      start < bytes.length
        ? parser.write(bytes.subarray(start, start + BYTES_AT_ONCE), resolve)
        : parser.end(resolve),
    );
    yield* records.splice(0);
    // The parser's own message quotes the cell, which may hold a secret.
    if (error) throw new CsvSyntaxError(problemOf(error), nextLine);
    if (start - nextByte > MAX_RECORD_BYTES) throw new CsvSyntaxError(TOO_LONG, nextLine);
    if (nextLine > MAX_LINES) throw new CsvSyntaxError(`is past the limit of ${MAX_LINES} lines`, nextLine);
    await nextTurn();
  }
}

/** Excel saves every row that has been formatted, which may be a million. */
function withoutEmptyEnd({ table, delimiter }: CsvHeader): string {
  let last = table.length - 1;
  while (table[last] === '\n' || table[last] === delimiter) last--;
  return table.slice(0, table.indexOf('\n', last) + 1 || table.length);
}

function problemOf(error: unknown): string {
  const code = error instanceof CsvError ? error.code : undefined;
  if (code === 'CSV_QUOTE_NOT_CLOSED') return 'has a quote that is not closed';
  return 'has a stray quote. Put the whole cell in quotes, and double those within it';
}
