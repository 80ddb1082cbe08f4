// Installations disagree on column types, so these read a value of any type the way JDBC would.

/** Like `ResultSet.getString`. A BIT column reads as its number. */
export function readText(value: unknown): string | null {
  if (Buffer.isBuffer(value))
    return value.length === 1 && (value[0] as number) <= 1 ? String(value[0]) : value.toString();
  return typeof value === 'string'
    ? value
    : typeof value === 'number' || typeof value === 'bigint'
      ? String(value)
      : null;
}

/** Like `ResultSet.getBoolean`: a non-zero number, or text for yes. NULL is false. */
export function readFlag(value: unknown): boolean {
  const text = readText(value)?.trim() ?? '';
  return /^(t|true|y|yes)$/i.test(text) || Number(text) > 0 || Number(text) === -1;
}
