import { decodeCodePage, isCodePage, looksLikeGbk } from '@perennial/formats/csv';
import { decodeText, TextEncodingError } from '@perennial/platform/config';
import { Problem } from '../../http/problem';
import { csvUsers } from './csv-users';
import { jsonUsers } from './json-users';
import { Pace } from './pace';
import type { UserRow } from './user-row';

export const MAX_USER_FILE_BYTES = 16 * 1024 * 1024;
export const MAX_ROWS = 20_000;

/** The first bytes of .xlsx and .ods, and of .xls. */
const WORKBOOKS = ['504b0304', 'd0cf11e0'];
const BYTE_ORDER_MARKS = /^(efbbbf|fffe|feff)/;

export interface UserFile {
  readonly rows: readonly UserRow[];
  /** Of a file that is not Unicode. */
  readonly encoding?: string;
}

/** Throws if the file as a whole is unreadable. A bad row has its faults. */
export async function readUserFile(bytes: Buffer, givenEncoding?: string): Promise<UserFile> {
  if (bytes.length > MAX_USER_FILE_BYTES)
    throw Problem.field('file', `is over ${MAX_USER_FILE_BYTES} bytes. Split it`, 413);
  const { text, encoding } = decode(bytes, givenEncoding);
  const [rows, pace] = [[] as UserRow[], new Pace()];
  for await (const row of /^\s*(\[\s*[[{\]"]|\{\s*["}])/.test(text) ? jsonUsers(text) : csvUsers(text)) {
    if (rows.push(row) > MAX_ROWS) throw Problem.field('file', `has over ${MAX_ROWS} users. Split it`, 413);
    await pace.breathe();
  }
  return { rows, encoding };
}

function decode(bytes: Buffer, given?: string): { text: string; encoding?: string } {
  const start = bytes.toString('hex', 0, 4);
  if (WORKBOOKS.includes(start)) throw Problem.field('file', 'is a workbook. Save its sheet as "CSV UTF-8"');
  if (given !== undefined && !isCodePage(given))
    throw Problem.field('encoding', 'is unknown. Give one such as gbk, big5 or windows-1252');
  const isMarked = BYTE_ORDER_MARKS.test(start);
  try {
    if (given === undefined || isMarked) return { text: decodeText(bytes) };
  } catch (error) {
    if (!(error instanceof TextEncodingError)) throw error;
  }
  const encoding = isMarked ? undefined : (given ?? (looksLikeGbk(bytes) ? 'gb18030' : undefined));
  const text = encoding && decodeCodePage(bytes, encoding);
  if (text !== undefined) return { text, encoding };
  throw Problem.field(
    'file',
    given === undefined || isMarked
      ? 'is not UTF-8, UTF-16 or clearly GBK. Save it as "CSV UTF-8", or name its encoding, such as gbk or windows-1252'
      : 'is not in the encoding that was named',
  );
}
