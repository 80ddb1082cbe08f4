// An apostrophe keeps a spreadsheet from computing a text. One that looks guarded already gets another, so that it can be undone.

const SIGN = '[=+\\-@＝＋－＠﹦﹢﹣﹫]';
const ROUNDED = String.raw`\d(?:[.,]\d+)?[Ee]\+\d\d+$`;
/** Some spreadsheets skip blanks first, and some take the full-width forms for the usual ones. */
const AT_START = new RegExp(String.raw`^'*(?:[\t\r\n]|[\s\p{C}]*${SIGN}|${ROUNDED})`, 'u');
/** Where a spreadsheet splits at semicolons or tabs, our quotes begin no cell and protect nothing. */
const within = (mark: string): RegExp =>
  new RegExp(String.raw`(?<=[;\t\r\n])${mark}(?='*["\p{Z}\p{Cf}]*${SIGN})`, 'gu');
const [UNGUARDED_WITHIN, GUARDED_WITHIN] = [within(''), within("'")];
const ROUNDED_CELL = new RegExp(`^${ROUNDED}`);

export function guarded(text: string): string {
  return (AT_START.test(text) ? "'" : '') + text.replace(UNGUARDED_WITHIN, "'");
}

export function unguarded(cell: string): string {
  const text = cell.replace(GUARDED_WITHIN, '');
  return text.startsWith("'") && AT_START.test(text) ? text.slice(1) : text;
}

/** Such as 1.23E+17, which is all that a spreadsheet saves of a long number. Ask before the guard is taken off. */
export function isRoundedNumber(cell: string): boolean {
  return ROUNDED_CELL.test(cell);
}
