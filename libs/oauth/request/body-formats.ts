import { Busboy } from '@fastify/busboy';

type Entries = Iterable<[string, string]>;

export class UnreadableBodyError extends Error {}

export function bodyEntries(body: Buffer, contentType = ''): Entries | Promise<Entries> {
  if (/^application\/x-www-form-urlencoded\b/i.test(contentType)) return new URLSearchParams(body.toString());
  if (/^application\/json\b/i.test(contentType)) return jsonEntries(body);
  if (/^multipart\/form-data\b/i.test(contentType)) return multipartEntries(body, contentType);
  throw new UnreadableBodyError(
    'The body must be application/x-www-form-urlencoded, multipart/form-data or application/json',
  );
}

function jsonEntries(body: Buffer): Entries {
  let parsed: unknown;
  try {
    parsed = JSON.parse(new TextDecoder().decode(body));
  } catch {
    throw new UnreadableBodyError('The body is not valid JSON');
  }
  if (typeof parsed !== 'object' || parsed === null || Array.isArray(parsed))
    throw new UnreadableBodyError('A JSON body must be an object');
  return Object.entries(parsed).map(([name, value]: [string, unknown]) => {
    const isScopeList = name === 'scope' && Array.isArray(value);
    return [name, isScopeList ? value.map(jsonText).join(' ') : jsonText(value)];
  });
}

function jsonText(value: unknown): string {
  if (value === null) return '';
  if (typeof value === 'string') return value.toWellFormed();
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  throw new UnreadableBodyError('A JSON body must not be nested');
}

function multipartEntries(body: Buffer, contentType: string): Promise<Entries> {
  return new Promise((resolve, reject) => {
    const refuse = (): void => reject(new UnreadableBodyError('The multipart body is malformed'));
    try {
      const entries: [string, string][] = [];
      new Busboy({ headers: { 'content-type': contentType }, isPartAFile: () => false })
        .on('field', (name: string | undefined, value) => entries.push([name ?? '', value]))
        .on('finish', () => resolve(entries))
        .on('error', refuse)
        .end(body);
      // The body is all here, so a parser that is still waiting has met one that was cut short.
      setTimeout(refuse, 500).unref();
    } catch {
      refuse();
    }
  });
}
