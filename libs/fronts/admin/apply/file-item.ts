import type { Type } from '@nestjs/common';
import { Problem } from '../http/problem';
import type { FieldError } from '../http/problem';
import { isJsonObject, UNKNOWN_FIELD, validated } from '../http/validation';

/** Gives the secret that a file only names, or throws with the reason. */
export type SecretSources = Record<'client_secret_file' | 'client_secret_env', (name: string) => string>;

type WithSecret = Partial<Record<'client_secret' | 'client_secret_hash' | keyof SecretSources, string>>;

const SOURCES = ['client_secret_file', 'client_secret_env'] as const;
/** As shells, PowerShell, Helm, Azure and Windows write one. A secret from a file or a variable may well look so. */
const BARE_PLACEHOLDER = /^\s*(\$(env:)?[a-z_]\w*|\$\(.*\)|\{\{.*\}\}|#\{.*\}#?|%[a-z_]\w*%)\s*$/i;

/** Nothing here fills one in. */
export const hasPlaceholder = (text: string): boolean =>
  text.includes('${') && text.indexOf('${') < text.lastIndexOf('}');

export const placeholderIn = (field: string): Problem =>
  Problem.field(field, 'has a placeholder, and nothing is substituted here');

/** Checks a client or an upstream of the file, and fetches its secret. Only the command has `sources`. */
export async function readItem<Item extends WithSecret>(
  dto: Type<Item>,
  item: unknown,
  sources?: SecretSources,
): Promise<Omit<Item, keyof SecretSources>> {
  if (isJsonObject(item)) assertQuoted(item);
  const given = await validated(dto, item).catch((error: Problem) => {
    throw withoutQuotedSecrets(error, item);
  });
  const { client_secret_file, client_secret_env, ...fields } = given;
  const [way, another] = (['client_secret', 'client_secret_hash', ...SOURCES] as const).filter(
    (name) => given[name] !== undefined,
  );
  if (way && another) throw Problem.field(another, `cannot go with ${way}`);
  const source = SOURCES.find((name) => name === way);
  const client_secret = source
    ? fetchSecret(source, client_secret_file ?? client_secret_env ?? '', sources)
    : given.client_secret;
  if (source)
    await validated(dto, { ...fields, client_secret }).catch((error: Problem) => {
      throw Problem.field(source, `gives a secret that ${error.errors?.[0]?.message}`);
    });
  if (way && (hasPlaceholder(client_secret ?? '') || BARE_PLACEHOLDER.test(given.client_secret ?? ''))) {
    const cure = source ? 'Fill it in' : 'Use client_secret_env or client_secret_file';
    throw Problem.field(way, `is a placeholder, which would become the secret itself. ${cure}`);
  }
  return { ...fields, client_secret };
}

function fetchSecret(source: keyof SecretSources, name: string, sources?: SecretSources): string {
  if (!sources)
    throw Problem.field(
      source,
      'is read by `perennial apply` alone. Here, send client_secret, or leave it out to keep it',
    );
  return sources[source](name);
}

function assertQuoted(item: Record<string, unknown>): void {
  for (const field of ['client_id', 'client_secret'])
    if (['number', 'bigint', 'boolean'].includes(typeof item[field]))
      throw Problem.field(field, 'must be a string. Put quotes around it');
}

/** In `{client_secret:abc}` and `{client_secret: ab,c}`, YAML takes the secret or its end for a key without a value. */
function withoutQuotedSecrets(problem: Problem, item: unknown): Problem {
  if (!problem.errors || !isJsonObject(item)) return problem;
  const isStray = ({ field, message }: FieldError): boolean =>
    message === UNKNOWN_FIELD && ((item[field] ?? null) === null || !/^[\w-]+$/.test(field));
  const stray = {
    field: 'body',
    message: 'has an unknown field. A colon needs a space after it, and a text with a comma quotes',
  };
  return Problem.invalid(problem.errors.map((error) => (isStray(error) ? stray : error)));
}
