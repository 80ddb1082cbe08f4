import { stringify } from 'lossless-json';
import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from 'yaml';
import type { Document, ErrorCode } from 'yaml';

export type YamlReading =
  | {
      /** The same value as JSON, without aliases and with every digit of a whole number. */
      readonly json: string;
      /** By path, such as `clients[2].scope`, down to that depth. */
      readonly lines: ReadonlyMap<string, number>;
    }
  | { readonly problem: string; readonly line?: number };

interface Fault {
  readonly problem: string;
  readonly offset?: number;
}

const LINE_DEPTH = 3;
/** Aliases of aliases can make gigabytes of a few lines. */
const MAX_EXPANDED = 16 * 1024 * 1024;
const QUOTE_IT = 'Put quotes around a text that begins with a sign, or holds ": " or " #"';

/** Words of our own: the parser's quote the input, which may be a secret. */
const PROBLEMS: Partial<Record<ErrorCode, string>> = {
  BAD_DQ_ESCAPE: 'has a backslash that means nothing. Double it, or use single quotes',
  BAD_INDENT: 'is not indented like its neighbours, or follows a bracket that is not closed',
  MISSING_CHAR: 'lacks a closing quote, a comma, a dash or a colon',
  MULTIPLE_DOCS: 'begins a second document, and a file can have only one',
  RESOURCE_EXHAUSTION: 'is nested too deeply',
  TAB_AS_INDENT: 'is indented with a tab. Use spaces',
  TAG_RESOLVE_FAILED: `has a tag that is not known. ${QUOTE_IT}`,
};

/** JSON is read too, being a part of YAML 1.2. */
export function readYaml(text: string): YamlReading {
  const lineCounter = new LineCounter();
  const document = parseDocument(text.replace(/\r(?!\n)/g, '\n'), {
    lineCounter,
    merge: true,
    intAsBigInt: true,
    stringKeys: true,
    prettyErrors: false,
    // Its own check takes quadratic time.
    uniqueKeys: false,
  });
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  const fault = syntaxFault(document) ?? contentFault(document);
  if (fault) return { problem: fault.problem, line: lineAt(fault.offset ?? 0) };
  try {
    const json = expanded(document.toJS({ maxAliasCount: -1 }));
    return {
      json,
      lines: new Map([...offsetsIn(document.contents, '', 0)].map(([path, at]) => [path, lineAt(at)])),
    };
  } catch {
    return { problem: 'has aliases that merge what is no map, hold themselves, or expand too far' };
  }
}

function syntaxFault({ errors, warnings }: Document): Fault | undefined {
  // An unknown tag is only a warning, and `!env SECRET` would be read as the text SECRET.
  const [first] = [...errors, ...warnings];
  return (
    first && {
      problem: PROBLEMS[first.code] ?? `is not valid YAML or JSON. ${QUOTE_IT}`,
      offset: first.pos[0],
    }
  );
}

function contentFault(document: Document): Fault | undefined {
  const anchors = new Set<string>();
  let fault: Fault | undefined;
  const refuse = (problem: string, node: unknown): symbol => {
    fault = { problem, offset: offsetOf(node) };
    return visit.BREAK;
  };
  visit(document, {
    Alias: (_, alias) =>
      anchors.has(alias.source) ? undefined : refuse(`has an alias without an anchor. ${QUOTE_IT}`, alias),
    Value(_, node) {
      if (node.anchor) anchors.add(node.anchor);
      if (node.tag && !/:(str|int|float|bool|null|map|seq)$/.test(node.tag))
        return refuse(PROBLEMS.TAG_RESOLVE_FAILED ?? '', node);
      if (isScalar(node) && typeof node.value === 'number' && !Number.isFinite(node.value))
        return refuse('has a number that JSON cannot hold', node);
      if (isScalar(node) && typeof node.value !== 'string' && /^[-+]?0\d/.test(node.source ?? ''))
        return refuse('has a number that would lose its leading zero. Put quotes around it', node);
      const keys = new Set<string>();
      const repeated = isMap(node) && node.items.find(({ key }) => keys.size === keys.add(String(key)).size);
      return repeated ? refuse('repeats a key', repeated.key) : undefined;
    },
  });
  return fault;
}

function expanded(value: unknown): string {
  let size = 0;
  const counting = (key: string, item: unknown): unknown => {
    size += 8 + key.length + (typeof item === 'string' ? item.length : 0);
    if (size > MAX_EXPANDED) throw new RangeError('Too large');
    return item;
  };
  return stringify(value, counting) ?? 'null';
}

function offsetOf(node: unknown): number | undefined {
  return isNode(node) ? node.range?.[0] : undefined;
}

function* offsetsIn(node: unknown, path: string, depth: number): Iterable<[string, number]> {
  if (depth === LINE_DEPTH) return;
  const children: [path: string, start: unknown, value: unknown][] = isMap(node)
    ? node.items.map(({ key, value }) => [`${path && `${path}.`}${String(key)}`, key, value])
    : isSeq(node)
      ? node.items.map((item, index) => [`${path}[${index}]`, item, item])
      : [];
  for (const [childPath, start, value] of children) {
    yield [childPath, offsetOf(start) ?? 0];
    yield* offsetsIn(value, childPath, depth + 1);
  }
}
