// Just enough of SQL's lexical rules to tell code from quotes and comments.

const MYSQL_QUOTES = /'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|`[^`]*`/s.source;
const PLAIN_QUOTES = /'[^']*'|"[^"]*"|`[^`]*`/.source;
/** MySQL runs what stands in a comment that opens with an exclamation mark. */
const MYSQL_COMMENTS = /\/\*(?!!).*?\*\/|(?:--(?=\s|$)|#)[^\n]*/s.source;
const PLAIN_COMMENTS = /\/\*.*?\*\/|--[^\n]*/s.source;

/** As read by MySQL, by MySQL with NO_BACKSLASH_ESCAPES, and by SQLite. */
const NOT_CODE = [
  `${MYSQL_QUOTES}|${MYSQL_COMMENTS}`,
  `${PLAIN_QUOTES}|${MYSQL_COMMENTS}`,
  `${PLAIN_QUOTES}|${PLAIN_COMMENTS}`,
].map((source) => new RegExp(source, 'gs'));

const PLACEHOLDER = /\?|(?<![\w:]):[a-z_]\w*(?:\.\w+(?:[.-]\w+)*)?/gi;

export interface Select {
  /** With a `?` for each placeholder. */
  readonly sql: string;
  /** In their order, as they were written: `?`, or a name after a colon. */
  readonly placeholders: readonly string[];
}

/** A SELECT as each engine would read it. The database has the last word, when the query is tried at start. */
export function readingsOfSelect(text: string): Select[] {
  return NOT_CODE.flatMap((pattern) => {
    const code = text.replace(pattern, (found) => ' '.repeat(found.length));
    if (!/^[(\s]*(select|with)\b/i.test(code)) return [];
    const found = [...code.matchAll(PLACEHOLDER)];
    const sql = found.reduceRight(
      (rest, { 0: name, index }) => `${rest.slice(0, index)}?${rest.slice(index + name.length)}`,
      text,
    );
    return [{ sql, placeholders: found.map(([name]) => name) }];
  });
}

/** Splits at the commas and semicolons that stand outside quotes and parentheses. */
export function splitAssignments(list: string): string[] {
  const assignments: string[] = [];
  let current = '';
  let depth = 0;
  for (const [token] of list.matchAll(new RegExp(`${MYSQL_QUOTES}|.`, 'gs'))) {
    if (token === '(') depth++;
    if (token === ')') depth--;
    if (depth === 0 && (token === ',' || token === ';')) {
      assignments.push(current);
      current = '';
    } else current += token;
  }
  return [...assignments, current].map((assignment) => assignment.trim()).filter(Boolean);
}
