import { Injectable } from '@nestjs/common';
import { ClientSecrets } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import type { Faults } from '../http/faults';
import { Problem } from '../http/problem';
import type { ClientChange } from './client-change';
import { ClientLimits } from './client-limits';
import { ClientWriter, OutdatedChangeError } from './client-writer';
import type { ImportedClient, ImportResult } from './client.dto';
import { FileSecrets } from './file-secrets';

const MAX_CLIENTS = 5000;
const MAX_ATTEMPTS = 3;
const TOKENS_LEFT =
  'All is saved, but some tokens could not be removed yet. A running server removes them once their store answers';

/** Where import and apply differ. */
export interface FileRules {
  /** Checks one item of the file by itself. */
  read(item: unknown): Promise<ImportedClient>;
  /** `secret` is hashed; undefined keeps the present one. */
  change(
    id: string,
    input: ImportedClient,
    before: Client | undefined,
    secret: string | null | undefined,
  ): ClientChange | Promise<ClientChange>;
}

export interface PlannedChange extends ClientChange {
  readonly generatedSecret?: string;
}

/** Works out the changes from the rows as they are now, and notes what is refused. */
export type Planner = (faults: Faults) => Promise<PlannedChange[]>;

/** What import and apply share: many clients of a file, worked out without a lock and written all or nothing. */
@Injectable()
export class ClientBatch {
  constructor(
    private readonly writer: ClientWriter,
    private readonly secrets: ClientSecrets,
    private readonly limits: ClientLimits,
  ) {}

  planner(actor: Actor, items: unknown, rules: FileRules, dryRun: boolean): Planner {
    if (!Array.isArray(items)) throw Problem.field('clients', 'must be an array');
    if (items.length > MAX_CLIENTS) throw Problem.field('clients', `must have at most ${MAX_CLIENTS} items`);
    const secrets = new FileSecrets(this.secrets, dryRun);
    return async (faults) => {
      const [seen, check] = [new Set<string>(), await this.writer.checker()];
      const plan = async (item: unknown): Promise<PlannedChange> => {
        const input = await rules.read(item);
        const id = uniqueId(input, seen);
        const before = await this.writer.read(id);
        // Before the secret is compared, or the answer would tell whether a guess at an admin's is right.
        this.limits.assertMayChange(actor, before);
        this.limits.assertMayGiveHash(actor, input.client_secret_hash);
        const { secret, generated } = await secrets.of(input, before);
        const change = await rules.change(id, input, before, secret);
        this.limits.assertMayChange(actor, before, change.after);
        await check(change);
        return { ...change, generatedSecret: generated };
      };
      const changes: (PlannedChange | undefined)[] = [];
      for (const [index, item] of items.entries())
        changes.push(await faults.at(`clients[${index}]`, 'client_id', () => plan(item)));
      return changes.filter((change) => change !== undefined);
    };
  }

  /** Runs work that plans and writes, and again if something that it has read is changed meanwhile. */
  async retrying<Result>(outcome: 'imported' | 'applied', work: () => Promise<Result>): Promise<Result> {
    for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
      try {
        return await work();
      } catch (error) {
        if (!(error instanceof OutdatedChangeError)) throw error;
      }
    }
    throw new Problem(409, `Somebody else keeps changing these clients. Nothing was ${outcome}; try again`);
  }
}

export function summaryOf(
  changes: readonly PlannedChange[],
  dryRun: boolean,
  haveTokensEnded: boolean,
): ImportResult {
  const idsOf = (test: (change: ClientChange) => boolean): string[] =>
    changes.filter(test).map(({ target }) => target);
  return {
    dry_run: dryRun,
    warning: haveTokensEnded ? undefined : TOKENS_LEFT,
    created: idsOf(({ before }) => !before),
    updated: idsOf(({ before, isEmpty }) => before !== undefined && !isEmpty),
    unchanged: idsOf(({ isEmpty }) => isEmpty),
    secrets: Object.fromEntries(
      changes.flatMap(({ target, generatedSecret }) => (generatedSecret ? [[target, generatedSecret]] : [])),
    ),
  };
}

function uniqueId({ client_id: id }: ImportedClient, seen: Set<string>): string {
  if (id === undefined) throw Problem.field('client_id', 'is required');
  if (seen.has(id.toLowerCase())) throw Problem.field('client_id', 'is in the file twice');
  seen.add(id.toLowerCase());
  return id;
}
