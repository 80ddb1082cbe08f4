import type { Client } from '@perennial/domain/clients';
import { registered, replaced } from '../clients/client-edits';
import { clientView } from '../clients/client-view';
import type { ImportedClient } from '../clients/client.dto';
import { Problem } from '../http/problem';
import { isJsonObject, validated } from '../http/validation';
import { AppliedClient } from './apply.dto';

/** Gives the secret that a file only names, or throws with the reason. */
export type SecretSources = Record<'client_secret_file' | 'client_secret_env', (name: string) => string>;

const SOURCES = ['client_secret_file', 'client_secret_env'] as const;
/** As shells, Spring, Compose, Helm and Windows write them. Nothing here fills one in. */
const PLACEHOLDER = /\$\{[A-Za-z_{][^}]*\}|^(\$[A-Z_][A-Z\d_]*|\$\(.*\)|\{\{.*\}\}|%[A-Z_][A-Z\d_]*%)\s*$/;

/** Checks a client of the file, and fetches its secret. Only the command has `sources`. */
export async function readClient(item: unknown, sources?: SecretSources): Promise<ImportedClient> {
  assertQuoted(item);
  const { client_secret_file, client_secret_env, ...fields } = await validated(AppliedClient, item);
  const given = { ...fields, client_secret_file, client_secret_env };
  const [way, another] = (['client_secret', 'client_secret_hash', ...SOURCES] as const).filter(
    (name) => given[name] !== undefined,
  );
  if (way && another) throw Problem.field(another, `cannot go with ${way}`);
  const source = SOURCES.find((name) => name === way);
  const client_secret = source
    ? await fetchSecret(source, given[source] ?? '', sources)
    : fields.client_secret;
  if (way && PLACEHOLDER.test(client_secret ?? '')) {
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

/** YAML reads 007 as the number 7. */
function assertQuoted(item: unknown): void {
  for (const field of ['client_id', 'client_secret'])
    if (isJsonObject(item) && ['number', 'bigint', 'boolean'].includes(typeof item[field]))
      throw Problem.field(field, 'must be a string. Put quotes around it');
}

function withoutUndefined<Fields extends object>(fields: Fields): Partial<Fields> {
  return Object.fromEntries(
    Object.entries(fields).filter(([, value]) => value !== undefined),
  ) as Partial<Fields>;
}
