import type { Client } from '@perennial/domain/clients';
import { registered, replaced } from '../clients/client-edits';
import { clientView } from '../clients/client-view';
import type { ImportedClient } from '../clients/client.dto';
import { Problem } from '../http/problem';
import type { FieldError } from '../http/problem';
import { isJsonObject, UNKNOWN_FIELD, validated } from '../http/validation';
import { AppliedClient } from './apply.dto';

/** Gives the secret that a file only names, or throws with the reason. */
export type SecretSources = Record<'client_secret_file' | 'client_secret_env', (name: string) => string>;

const SOURCES = ['client_secret_file', 'client_secret_env'] as const;
const WITHOUT_PLACEHOLDERS = [
  'client_id',
  'scope',
  'resource_ids',
  'authorities',
  'allowed_authorities',
  'web_server_redirect_uri',
  'post_logout_redirect_uris',
  'backchannel_logout_uri',
  'jwks_uri',
] as const;
/** Nothing here fills one in. */
const hasPlaceholder = (text: string): boolean =>
  text.includes('${') && text.indexOf('${') < text.lastIndexOf('}');
/** As shells, PowerShell, Helm, Azure and Windows write one. A secret from a file or a variable may well look so. */
const BARE_PLACEHOLDER = /^\s*(\$(env:)?[a-z_]\w*|\$\(.*\)|\{\{.*\}\}|#\{.*\}#?|%[a-z_]\w*%)\s*$/i;

/** Checks a client of the file, and fetches its secret. Only the command has `sources`. */
export async function readClient(item: unknown, sources?: SecretSources): Promise<ImportedClient> {
  if (isJsonObject(item)) assertQuoted(item);
  const { client_secret_file, client_secret_env, ...fields } = await validated(AppliedClient, item).catch(
    (error: Problem) => {
      throw withoutQuotedSecrets(error, item);
    },
  );
  const given = { ...fields, client_secret_file, client_secret_env };
  const [way, another] = (['client_secret', 'client_secret_hash', ...SOURCES] as const).filter(
    (name) => given[name] !== undefined,
  );
  if (way && another) throw Problem.field(another, `cannot go with ${way}`);
  const source = SOURCES.find((name) => name === way);
  const client_secret = source
    ? await fetchSecret(source, given[source] ?? '', sources)
    : fields.client_secret;
  if (way && (hasPlaceholder(client_secret ?? '') || BARE_PLACEHOLDER.test(fields.client_secret ?? ''))) {
    const cure = source ? 'Fill it in' : 'Use client_secret_env or client_secret_file';
    throw Problem.field(way, `is a placeholder, which would become the secret itself. ${cure}`);
  }
  // What decides about the secret is reset too, if it is left out.
  return { public: false, jwks: null, jwks_uri: null, ...withoutUndefined({ ...fields, client_secret }) };
}

/** The client that a new registration with these fields would be. Of `before`, only what no file can say stays. */
export function appliedClient(
  id: string,
  input: ImportedClient,
  before: Client | undefined,
  secret: string | null | undefined,
): Client {
  const wanted = registered(id, input, secret === undefined ? (before?.secret ?? null) : secret);
  if (!before) return { ...wanted, isManaged: true };
  // By way of a PUT, which leaves the stored text alone where it means the same.
  const { settings } = wanted;
  return { ...replaced(before, clientView(wanted) as ImportedClient, secret), settings, isManaged: true };
}

async function fetchSecret(
  source: keyof SecretSources,
  name: string,
  sources?: SecretSources,
): Promise<string> {
  if (!sources)
    throw Problem.field(
      source,
      'is read by `perennial apply` alone. Here, send client_secret, or leave it out to keep it',
    );
  const secret = sources[source](name);
  await validated(AppliedClient, { client_secret: secret }).catch((error: Problem) => {
    throw Problem.field(source, `gives a secret that ${error.errors?.[0]?.message}`);
  });
  return secret;
}

function assertQuoted(item: Record<string, unknown>): void {
  for (const field of ['client_id', 'client_secret'])
    if (['number', 'bigint', 'boolean'].includes(typeof item[field]))
      throw Problem.field(field, 'must be a string. Put quotes around it');
}

/** What the row has already stays, however odd. */
export function assertNoPlaceholders(before: Client | undefined, after: Client): void {
  const [old, wanted] = [before && clientView(before), clientView(after)];
  for (const field of WITHOUT_PLACEHOLDERS) {
    const held = [old?.[field]].flat();
    if ([wanted[field]].flat().some((value) => hasPlaceholder(value ?? '') && !held.includes(value)))
      throw Problem.field(field, 'has a placeholder, and nothing is substituted here');
  }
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

function withoutUndefined<Fields extends object>(fields: Fields): Partial<Fields> {
  return Object.fromEntries(
    Object.entries(fields).filter(([, value]) => value !== undefined),
  ) as Partial<Fields>;
}
