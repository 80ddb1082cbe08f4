import { FixedOffsetZone, IANAZone } from 'luxon';

/** Reads a zone as Java spells it (`Asia/Shanghai`, `GMT+8`, `+08:00`). Undefined if it is none. */
export function parseTimeZone(text: string): string | undefined {
  // An unescaped plus in a URL arrives as a space.
  const offset = /^(?:GMT|UTC)?([-+ ])(\d{1,2})(?::?([0-5]\d))?$/i.exec(text);
  if (offset) {
    const minutes = Number(offset[2]) * 60 + Number(offset[3] ?? 0);
    return minutes > 14 * 60
      ? undefined
      : FixedOffsetZone.instance(offset[1] === '-' ? -minutes : minutes).name;
  }
  if (/^(UTC|GMT|Z)$/i.test(text)) return 'UTC';
  return IANAZone.isValidZone(text) ? text : undefined;
}
