export { decodeCodePage, isCodePage, looksLikeGbk } from './code-pages';
export { isRoundedNumber, unguarded } from './guard';
export { CsvSyntaxError, findHeader, recordsAfter } from './reading';
export type { CsvHeader, CsvRecord } from './reading';
export { BYTE_ORDER_MARK, csvLine } from './writing';
export type { Cell } from './writing';
