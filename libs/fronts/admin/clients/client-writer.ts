import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { ApprovalStore } from '@perennial/domain/approvals';
import { ADMIN_SCOPE, ClientDirectory, ClientStore } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import { Registrations } from '@perennial/domain/registrations';
import { Database, Meta } from '@perennial/platform/database';
import { sha256 } from '@perennial/platform/secrets';
import { PendingRevocations, TokenRevoker } from '@perennial/domain/tokens';
import type { Revocation } from '@perennial/domain/tokens';
import { AuditLog, changesBetween } from '../audit/audit-log';
import type { Actor } from '../audit/audit-log';
import { Problem } from '../http/problem';
import { clientView } from './client-view';

export function isAdminClient({ archived, secret, scope, grantTypes }: Client): boolean {
  return (
    !archived && secret !== null && scope.includes(ADMIN_SCOPE) && grantTypes.includes('client_credentials')
  );
}

export interface ClientEditor {
  /** Undefined if there is none; a conflict if there are several. */
  find(id: string): Promise<Client | undefined>;
  /** Creates, updates or, with no `after`, removes. False if nothing changed. */
  write(action: string, before: Client | undefined, after: Client | undefined): Promise<boolean>;
  /** Ends the client's tokens and codes, once the edit is committed. */
  endTokens(id: string): Promise<void>;
}

/** Every change to clients goes through here: locked, audited, and with its consequences. */
@Injectable()
export class ClientWriter {
  constructor(
    private readonly database: Database,
    private readonly store: ClientStore,
    private readonly directory: ClientDirectory,
    private readonly approvals: ApprovalStore,
    private readonly revoker: TokenRevoker,
    private readonly pending: PendingRevocations,
    private readonly audit: AuditLog,
    private readonly meta: Meta,
    private readonly registrations: Registrations,
  ) {}

  read(id: string): Promise<Client | undefined> {
    return this.database.session((manager) => this.find(manager, id));
  }

  /** All of `work`, or none of it. A dry run does it all and rolls it back. */
  async edit<T>(
    actor: Actor,
    work: (editor: ClientEditor) => Promise<T>,
    { timeoutMs = 30_000, dryRun = false } = {},
  ): Promise<T> {
    // Preparing an import can take minutes, in which its token may have been ended as leaked.
    await actor.confirm?.();
    const { result, revocations } = await this.database.transaction(
      async (transaction) => {
        if (dryRun && !this.store.canRollBack(transaction))
          throw new Problem(
            409,
            'A dry run needs a client table with transactions, and this one is not InnoDB',
          );
        await this.store.lock(transaction);
        const edit: Edit = { transaction, actor, revocations: [], losesAdmin: false };
        const outcome = await work({
          find: (id) => this.find(transaction, id),
          write: (action, before, after) => this.write(edit, action, before, after),
          endTokens: async (id) => {
            await this.endTokens(edit, id);
            await this.audit.record(transaction, actor, 'tokens.revoke', id, { client_id: { from: id } });
          },
        });
        if (
          edit.losesAdmin &&
          !(await this.store.findMentioning(transaction, 'scope', ADMIN_SCOPE)).some(isAdminClient)
        ) {
          throw new Problem(
            409,
            'This is the last admin client. Register another before removing or demoting it',
          );
        }
        return { result: outcome, revocations: edit.revocations };
      },
      { timeoutMs, rollBack: dryRun },
    );
    if (dryRun) return result;
    this.directory.forget();
    for (const revocation of revocations) await this.revoker.finish(revocation);
    return result;
  }

  /** Other instances take the old secret for a second more. This ends what they issued in it. */
  async endStragglers(clientId: string): Promise<void> {
    const record = (): Promise<Revocation> =>
      this.database.transaction((transaction) => this.pending.add(transaction, { clientId }));
    // This one stands in for a crash. Another instance may finish it too early, so it is not the one that counts.
    const precaution = await record();
    await this.directory.awaitOtherInstances();
    const revocation = await record();
    await this.pending.remove(precaution);
    await this.revoker.finish(revocation);
  }

  private async find(manager: EntityManager, id: string): Promise<Client | undefined> {
    const rows = (await this.store.findAlike(manager, id)).filter((client) => client.id === id);
    if (rows.length > 1)
      throw new Problem(409, `${rows.length} rows have this client_id. Remove all but one with SQL`);
    return rows[0];
  }

  private async write(
    edit: Edit,
    action: string,
    before: Client | undefined,
    after: Client | undefined,
  ): Promise<boolean> {
    const { transaction } = edit;
    const client = after ?? before;
    // Even when nothing else changes: the row may have been archived with SQL, or an earlier attempt cut short.
    if (client && (await this.retiresOrReturns(transaction, client.id, action, before, after)))
      await this.endTokens(edit, client.id);
    const changes = changesBetween(audited(before), audited(after));
    if (
      !client ||
      (Object.keys(changes).length === 0 && before?.additionalInformation === after?.additionalInformation)
    )
      return false;
    if (before && after) await this.store.update(transaction, before, after);
    else if (after) {
      await this.claimId(edit, after.id);
      await this.store.insert(transaction, after);
    } else {
      await this.store.remove(transaction, client.id);
      await this.approvals.remove(transaction, { clientId: client.id });
    }
    await this.registrations.follow(transaction, client.id, before, after);
    await this.audit.record(transaction, edit.actor, action, client.id, changes);

    edit.losesAdmin ||= before !== undefined && isAdminClient(before) && !(after && isAdminClient(after));
    return true;
  }

  private async endTokens({ transaction, revocations }: Edit, clientId: string): Promise<void> {
    revocations.push(await this.pending.add(transaction, { clientId }));
  }

  private async claimId(edit: Edit, id: string): Promise<void> {
    edit.takenIds ??= new Set(
      (await this.store.allIds(edit.transaction)).map((taken) => taken.toLowerCase()),
    );
    if (
      edit.takenIds.has(id.toLowerCase()) ||
      (await this.store.findAlike(edit.transaction, id)).length > 0
    ) {
      throw Problem.field('client_id', 'exists already, perhaps in another letter case or archived', 409);
    }
    edit.takenIds.add(id.toLowerCase());
  }

  /**
   * Tokens end when a client is retired, and again when that id returns, for any that another instance issued
   * in its last second. An id that we never retired keeps the tokens it has: Spring may have known it from code.
   */
  private async retiresOrReturns(
    transaction: EntityManager,
    id: string,
    action: string,
    before?: Client,
    after?: Client,
  ): Promise<boolean> {
    const mark = `retired_client:${sha256(id)}`;
    const [wasActive, isActive] = [before?.archived === false, after?.archived === false];
    if (isActive) return !wasActive && (await this.meta.get(transaction, mark)) !== undefined;
    if (after && !wasActive && action !== 'client.archive') return false;
    await this.meta.set(transaction, mark, 'true');
    return true;
  }
}

interface Edit {
  readonly transaction: EntityManager;
  readonly actor: Actor;
  readonly revocations: Revocation[];
  losesAdmin: boolean;
  takenIds?: Set<string>;
}

function audited(client: Client | undefined): object | undefined {
  return client && { ...clientView(client), client_secret: client.secret, create_time: undefined };
}
