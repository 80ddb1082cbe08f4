import { Injectable } from '@nestjs/common';
import { Capabilities, ClientStore } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import type { Revocation } from '@perennial/domain/tokens';
import { Database } from '@perennial/platform/database';
import { ClientBatch, summaryOf } from '../clients/client-batch';
import type { FileRules, PlannedChange } from '../clients/client-batch';
import { changeOf, needsWriting } from '../clients/client-change';
import type { ClientChange } from '../clients/client-change';
import { ClientLimits } from '../clients/client-limits';
import { checkRegistration } from '../clients/client-rules';
import { ClientWriter, LastAdminError } from '../clients/client-writer';
import { Faults } from '../http/faults';
import { toJson } from '../http/json';
import { assertUnchanged, etagFor } from '../http/preconditions';
import { Problem } from '../http/problem';
import type { FieldError } from '../http/problem';
import { isJsonObject, UNKNOWN_FIELD } from '../http/validation';
import { UpstreamWriter } from '../upstreams/upstream-writer';
import type { UpstreamChange } from '../upstreams/upstream-writer';
import { appliedClient, assertNoPlaceholders, readClient } from './applied-clients';
import { AppliedScopes } from './applied-scopes';
import type { ScopeChange } from './applied-scopes';
import { AppliedUpstreams } from './applied-upstreams';
import type { ApplyResult } from './apply.dto';
import { clientDifference, scopeDifference, upstreamDifference } from './differences';
import type { SecretSources } from './file-item';
import type { SourceFile } from './source-file';

export interface ApplyOptions {
  readonly dryRun: boolean;
  readonly prune: boolean;
  /** The ETag of a dry run. */
  readonly ifMatch?: string;
  readonly secretSources?: SecretSources;
}

/** A part that is left out is not the file's business, and nothing of it is pruned. */
interface Parts {
  readonly clients?: unknown;
  readonly scopes?: unknown;
  readonly upstreams?: unknown;
}

interface Plan {
  readonly changes: readonly ClientChange[];
  readonly described: readonly ScopeChange[];
  readonly providers: readonly UpstreamChange[];
}

export function etagOf({ differences }: Pick<ApplyResult, 'differences'>): string {
  return etagFor(toJson(differences));
}

/** Makes clients, scope descriptions and upstreams equal to a file, all or nothing. */
@Injectable()
export class Applier {
  constructor(
    private readonly database: Database,
    private readonly store: ClientStore,
    private readonly batch: ClientBatch,
    private readonly writer: ClientWriter,
    private readonly limits: ClientLimits,
    private readonly scopes: AppliedScopes,
    private readonly upstreams: AppliedUpstreams,
    private readonly upstreamWriter: UpstreamWriter,
    private readonly capabilities: Capabilities,
  ) {}

  async apply(actor: Actor, file: SourceFile, options: ApplyOptions): Promise<ApplyResult> {
    try {
      return await this.applyParts(actor, partsOf(file.content), options);
    } catch (error) {
      throw error instanceof Problem ? file.located(error) : error;
    }
  }

  private applyParts(
    actor: Actor,
    { clients, scopes, upstreams }: Parts,
    options: ApplyOptions,
  ): Promise<ApplyResult> {
    const { dryRun, prune } = options;
    const plan = this.batch.planner(actor, clients === undefined ? [] : clients, this.rules(options), dryRun);
    return this.batch.retrying('applied', async () => {
      const faults = new Faults();
      const listed = await plan(faults);
      const described = scopes === undefined ? [] : await this.scopes.plan(actor, scopes, prune, faults);
      const providers =
        upstreams === undefined ? [] : await this.upstreams.plan(actor, upstreams, options, faults);
      faults.assertNone();
      const gone = clients === undefined ? [] : await this.managedBesides(listed);
      const pruned = prune ? gone.map((client) => this.pruning(actor, client)) : [];
      const differences = [
        ...[...listed, ...pruned].flatMap(clientDifference),
        ...described.flatMap(scopeDifference),
        ...providers.flatMap(upstreamDifference),
      ];
      assertUnchanged('preview', etagOf({ differences }), options.ifMatch);
      const haveTokensEnded = await this.write(
        actor,
        { changes: [...listed, ...pruned], described, providers },
        dryRun,
      );
      const ids = gone.map(({ id }) => id);
      return {
        ...summaryOf(listed, dryRun, haveTokensEnded),
        archived: prune ? ids : [],
        prunable: prune ? [] : ids,
        differences,
      };
    });
  }

  private rules({ secretSources }: ApplyOptions): FileRules {
    return {
      read: (item) => readClient(item, secretSources),
      change: async (id, input, before, secret) => {
        const wanted = appliedClient(id, input, before, secret);
        assertNoPlaceholders(before, wanted);
        checkRegistration(before, wanted, this.capabilities);
        const after = await this.database.session((manager) =>
          Promise.resolve(this.store.asStored(manager, wanted)),
        );
        return changeOf('client.apply', before, after);
      },
    };
  }

  private async managedBesides(listed: readonly PlannedChange[]): Promise<Client[]> {
    const ids = new Set(listed.map(({ target }) => target));
    const gone: Client[] = [];
    for await (const { client } of this.store.readAll())
      if (client.isManaged && !client.archived && !ids.has(client.id)) gone.push(client);
    return gone;
  }

  private pruning(actor: Actor, client: Client): ClientChange {
    try {
      this.limits.assertMayChange(actor, client);
    } catch (error) {
      throw Problem.field(
        'clients',
        `lacks ${client.id}, which would be pruned. ${(error as Problem).message}`,
        403,
      );
    }
    return changeOf('client.archive', client, { ...client, archived: true });
  }

  private async write(
    actor: Actor,
    { changes, described, providers }: Plan,
    dryRun: boolean,
  ): Promise<boolean> {
    // A dry run that finds no drift takes no lock, so it can be run as often as anybody likes.
    const due = changes.filter((change) => (dryRun ? !change.isEmpty : needsWriting(change)));
    if (due.length + described.length + providers.length === 0) return true;
    let revocations: Revocation[] = [];
    try {
      const haveEnded = await this.writer.applyAll(actor, changes, dryRun, async (transaction) => {
        await this.scopes.write(transaction, actor, described);
        revocations = await this.upstreamWriter.write(transaction, actor, providers);
      });
      return (dryRun || (await this.upstreamWriter.finish(revocations))) && haveEnded;
    } catch (error) {
      if (!(error instanceof LastAdminError)) throw error;
      const index = changes.findIndex(
        ({ target, action }) => target === error.clientId && action === 'client.apply',
      );
      const cure = 'Keep it as it is, or add another';
      throw index === -1
        ? Problem.field(
            'clients',
            `lacks ${error.clientId}, the last admin client, which is never pruned. ${cure}`,
            409,
          )
        : Problem.field(`clients[${index}]`, `is the last admin client, and would be none. ${cure}`, 409);
    }
  }
}

function partsOf(content: unknown): Parts {
  if (!isJsonObject(content) || !['clients', 'scopes', 'upstreams'].some((part) => part in content))
    throw Problem.field('file', 'must be an object with clients, scopes or upstreams');
  // Those with x- are a place for YAML's anchors.
  const unknown = Object.keys(content).filter(
    (key) => !/^(clients|scopes|upstreams|\$schema|x-.*)$/s.test(key),
  );
  // Only a plain name is quoted: a misplaced secret can end up in a key.
  const refusal = (key: string): FieldError =>
    /^[\w-]{1,64}$/.test(key)
      ? { field: key, message: UNKNOWN_FIELD }
      : { field: 'file', message: 'has an unknown key at its top' };
  if (unknown.length > 0) throw Problem.invalid(unknown.map(refusal));
  return content;
}
