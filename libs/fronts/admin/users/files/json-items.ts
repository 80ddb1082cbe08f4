import { Problem } from '../../http/problem';

export interface JsonItem {
  readonly line: number;
  /** Undefined if it has no end, which makes it the last. */
  readonly text?: string;
}

export const MAX_ITEM_LENGTH = 64 * 1024;
/** What stands around the list, with a `0` for each item. */
const MAX_FRAME_LENGTH = 1024 * 1024;

const wrongShape = (): Problem =>
  Problem.field('file', 'must be valid JSON: an array of objects, or {"users": [...]}');

/**
 * Cuts the objects out of `[…]` or `{"users": […]}`, unparsed. So each has its line,
 * and a large file can be parsed a little at a time. Throws at the end if the rest is malformed.
 */
export function* jsonItems(json: string): Iterable<JsonItem> {
  const itemDepth = json.trimStart().startsWith('[') ? 1 : 2;
  let [frame, count, line, depth, inString] = ['', 0, 1, 0, false];
  let item: { line: number; start: number } | undefined;
  for (let at = 0; at < json.length; at++) {
    const [mark, start] = [json[at], at];
    if (mark === '\n' || (mark === '\r' && json[at + 1] !== '\n')) line++;
    else if (inString && mark === '\\') at++;
    else if (mark === '"') inString = !inString;
    else if (!inString && (mark === '{' || mark === '[') && depth++ === itemDepth) item = { line, start };
    else if (!inString && (mark === '}' || mark === ']')) depth--;

    if (!item) frame += json.slice(start, at + 1);
    else if (at - item.start > MAX_ITEM_LENGTH) break;
    else if (depth === itemDepth) {
      yield { line: item.line, text: json.slice(item.start, at + 1) };
      [frame, count, item] = [`${frame}0`, count + 1, undefined];
    }
    if (frame.length > MAX_FRAME_LENGTH) throw wrongShape();
  }
  if (item) yield { line: item.line };
  else if (!isListOf(count, frame)) throw wrongShape();
}

function isListOf(count: number, frame: string): boolean {
  try {
    const whole = JSON.parse(frame) as unknown[] | { users?: unknown };
    const list = Array.isArray(whole) ? whole : Object.keys(whole).length === 1 && whole.users;
    return Array.isArray(list) && list.length === count;
  } catch {
    return false;
  }
}
