import { setImmediate as nextTurn } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import {
  ClientSecrets,
  ClientStore,
  Capabilities,
  listItemProblem,
  redirectUriProblem,
  newClient,
  usesKeys,
} from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import { hasInvisible } from '@perennial/formats/typed-text';
import { describeEncoding } from '@perennial/platform/secrets';
import { Problem } from '../http/problem';
import type { FieldError } from '../http/problem';
import { toProblem } from '../http/problem.filter';
import { isJsonObject, validated } from '../http/validation';
import { changeOf } from './client-change';
import type { ClientChange } from './client-change';
import { registered, replaced } from './client-edits';
import { checkRegistration } from './client-rules';
import { clientView } from './client-view';
import { ClientWriter, OutdatedChangeError } from './client-writer';
import { ImportedClient } from './client.dto';
import type { ClientFile, ImportResult } from './client.dto';
import { wantedSecret, willUseKeys } from './wanted-secret';

interface Entry {
  readonly id: string;
  readonly input: ImportedClient;
  /** Hashed. Undefined keeps the present one. */
  readonly secret: string | null | undefined;
  readonly generated?: string;
}

type Outcome = 'created' | 'updated' | 'unchanged';

const outcomeOf = ({ before, isEmpty }: ClientChange): Outcome =>
  !before ? 'created' : isEmpty ? 'unchanged' : 'updated';

const MAX_CLIENTS = 5000;
const MAX_ATTEMPTS = 3;

/** Registrations as a JSON file, out and in. */
@Injectable()
export class ClientTransfer {
  constructor(
    private readonly store: ClientStore,
    private readonly writer: ClientWriter,
    private readonly secrets: ClientSecrets,
    private readonly capabilities: Capabilities,
  ) {}

  async export(withHashes = false): Promise<ClientFile> {
    const clients: object[] = [];
    for await (const { client } of this.store.readAll()) {
      const hash =
        withHashes && client.secret !== null && !usesKeys(client)
          ? await this.secrets.asHash(client.secret)
          : undefined;
      clients.push({
        ...clientView(client),
        create_time: undefined,
        previous_secret_expires_at: undefined,
        client_secret_hash: hash,
      });
    }
    return { clients };
  }

  /** Creates the file's clients or replaces them, all or nothing. Clients that it does not name are left alone. */
  async import(actor: Actor, file: unknown, dryRun: boolean): Promise<ImportResult> {
    const items = isJsonObject(file) ? file.clients : file;
    if (!Array.isArray(items)) throw Problem.field('clients', 'must be an array');
    if (items.length > MAX_CLIENTS) throw Problem.field('clients', `must have at most ${MAX_CLIENTS} items`);
    const seen = new Set<string>();
    // A dry run needs a hash of the right length only.
    const standIn = dryRun ? await this.secrets.encode('dry run') : undefined;
    const entries = await forEachItem(items, (item) => this.prepare(item, seen, standIn));

    const changes = await this.apply(actor, entries, dryRun);
    const idsOf = (wanted: Outcome): string[] =>
      changes.filter((change) => outcomeOf(change) === wanted).map(({ target }) => target);
    const generated = entries.flatMap(({ id, generated: secret }) =>
      secret === undefined || dryRun ? [] : [[id, secret] as const],
    );
    return {
      dry_run: dryRun,
      created: idsOf('created'),
      updated: idsOf('updated'),
      unchanged: idsOf('unchanged'),
      secrets: Object.fromEntries(generated),
    };
  }

  private async prepare(item: unknown, seen: Set<string>, standIn?: string): Promise<Entry> {
    const input = await validated(ImportedClient, item);
    const { client_id: id, client_secret_hash: hash } = input;
    if (id === undefined) throw Problem.field('client_id', 'is required');
    if (seen.has(id.toLowerCase())) throw Problem.field('client_id', 'is in the file twice');
    seen.add(id.toLowerCase());
    const present = await this.writer.read(id);
    if (hash !== undefined) {
      if (willUseKeys(input, present))
        throw Problem.field('client_secret_hash', 'cannot go with jwks or jwks_uri');
      if (input.public || input.client_secret !== undefined)
        throw Problem.field('client_secret_hash', 'cannot go with client_secret or public');
      if (!['slow', 'fast'].includes(describeEncoding(hash)))
        throw Problem.field('client_secret_hash', 'is not a hash in a known format');
      return { id, input, secret: hash };
    }
    const { secret: plain, shown } = wantedSecret(input, present);
    const secret = plain && (standIn ?? (await this.secrets.encode(plain)));
    return {
      id,
      input,
      secret,
      generated: input.client_secret === undefined ? shown : undefined,
    };
  }

  /** Works out the changes without a lock, and again if one of the clients is changed meanwhile. */
  private async apply(actor: Actor, entries: Entry[], dryRun: boolean): Promise<ClientChange[]> {
    for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
      const check = await this.writer.checker();
      const changes = await forEachItem(entries, async (entry) => {
        const change = await this.changeFor(entry);
        await check(change);
        return change;
      });
      try {
        await this.writer.applyAll(actor, changes, dryRun);
        return changes;
      } catch (error) {
        if (!(error instanceof OutdatedChangeError)) throw error;
      }
    }
    throw new Problem(409, 'Somebody else keeps changing these clients. Nothing was imported; try again');
  }

  private async changeFor({ id, input, secret }: Entry): Promise<ClientChange> {
    const before = await this.writer.read(id);
    if (!before && secret === undefined)
      throw Problem.field('client_id', 'was removed while the import was under way', 409);
    // A row of Spring's stays one, in a file from before this setting too.
    const resource_indicators = input.resource_indicators ?? input.standard_errors !== false;
    const after = before
      ? replaced(before, input, secret)
      : registered(id, { ...input, resource_indicators }, secret ?? null);
    // A file from another database may have grants that only Spring serves, and items with stray characters. They are kept.
    const tolerated: Client = {
      ...(before ?? newClient(id, '')),
      grantTypes: after.grantTypes,
      scope: [...(before?.scope ?? []), ...after.scope.filter(listItemProblem)],
      resourceIds: after.resourceIds,
      authorities: [...(before?.authorities ?? []), ...after.authorities.filter(hasInvisible)],
      redirectUris: [
        ...(before?.redirectUris ?? []),
        ...after.redirectUris.filter((uri) => hasInvisible(uri) && !redirectUriProblem(uri)),
      ],
      // An unusable format is not among what is tolerated.
      settings: newClient(id, '').settings,
      ...(after.secret === null && { secret: null }),
    };
    checkRegistration(tolerated, after, this.capabilities);
    return changeOf('client.import', before, after);
  }
}

/** Goes on after a refusal, so that one run names every faulty item. */
async function forEachItem<Item, Result>(
  items: Item[],
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  const errors: FieldError[] = [];
  let status = 409;
  for (const [index, item] of items.entries()) {
    // SQLite's driver is synchronous, and would let no request in.
    await nextTurn();
    try {
      results.push(await work(item));
    } catch (error) {
      const problem = toProblem(error);
      if (!problem || problem.status >= 500) throw error;
      status = Math.min(status, problem.status);
      const found = problem.errors ?? [{ field: 'client_id', message: problem.message }];
      errors.push(
        ...found.map(({ field, message }) => ({
          field: `clients[${index}]${field === 'body' ? '' : `.${field}`}`,
          message,
        })),
      );
    }
  }
  if (errors.length > 0) throw Problem.invalid(errors, status);
  return results;
}
