export interface LoggedRequest {
  readonly method: string;
  /** Without the query, which may hold secrets. */
  readonly path: string;
  readonly status: number;
}

/** `"%r" %s` of the common and combined formats, wherever it stands, and however its quotes have been escaped. */
const REQUEST =
  /\b(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS) (?:https?:\/\/[^/\s]+)?(\/[^\s?#]*)(?:[?#]\S*)? HTTP\/[\d.]+["\\]*[\s,;]+"?([1-5]\d\d)\b/;

export function requestIn(line: string): LoggedRequest | undefined {
  const [, method, path, status] = REQUEST.exec(line) ?? [];
  return method && path ? { method, path, status: Number(status) } : undefined;
}
