import { Injectable } from '@nestjs/common';
import { Approvals, ApprovalStore, approverOf, inOneMonth, userBehind } from '@perennial/domain/approvals';
import type { Approval, ApprovalFilter } from '@perennial/domain/approvals';
import { allowsScope, ClientDirectory } from '@perennial/domain/clients';
import { AuditLog, changesBetween } from '@perennial/domain/events';
import type { Actor, AuditAction, Changes } from '@perennial/domain/events';
import { contextIn, goesByParameters, Users } from '@perennial/domain/users';
import { Problem } from '../http/problem';
import { approvalView } from './approval.dto';
import type { ApprovalChange, NewApproval } from './approval.dto';

export type ApprovalKey = Pick<Approval, 'userName' | 'clientId' | 'scope'>;

@Injectable()
export class ApprovalAdmin {
  constructor(
    private readonly approvals: Approvals,
    private readonly store: ApprovalStore,
    private readonly clients: ClientDirectory,
    private readonly users: Users,
    private readonly audit: AuditLog,
  ) {}

  async get(key: ApprovalKey): Promise<Approval> {
    const [approval] = await this.approvals.find(key);
    if (!approval) throw Problem.notFound('approval');
    return approval;
  }

  async create(actor: Actor, input: NewApproval): Promise<Approval> {
    const client = await this.clients.find(input.client_id);
    if (!client) throw Problem.field('client_id', 'names no active client');
    if (!allowsScope(client, input.scope)) throw Problem.field('scope', "is not one of the client's");
    const key = { userName: await this.approverFor(input), clientId: input.client_id, scope: input.scope };
    if ((await this.approvals.find(key)).length > 0)
      throw new Problem(409, 'There is an approval for this user, client and scope already');
    return this.save(actor, 'approval.create', key, undefined, input);
  }

  /** What `input` leaves out is kept, or with `replace` goes back to its default. */
  async update(
    actor: Actor,
    key: ApprovalKey,
    input: ApprovalChange,
    { replace = false } = {},
  ): Promise<Approval> {
    const before = await this.get(key);
    const { status, expires_at } = approvalView(before);
    return this.save(
      actor,
      'approval.update',
      key,
      before,
      replace ? input : { status, expires_at: expires_at ?? undefined, ...input },
    );
  }

  /** A bare name takes in all who have it, as it does for tokens. */
  async withNamesakes<Filter extends ApprovalFilter>(filter: Filter): Promise<Filter> {
    if (filter.userName === undefined || !this.mayHaveTags(filter.userName)) return filter;
    return { ...filter, alsoNamed: await this.store.taggedNamesOf(filter.userName) };
  }

  async withdraw(actor: Actor, given: Omit<ApprovalKey, 'scope'> & { scope?: string }): Promise<void> {
    const filter = await this.withNamesakes(given);
    await this.approvals.withdraw(filter, async (transaction) => {
      const scope = (await this.store.find(transaction, filter)).map((approval) => approval.scope);
      if (scope.length === 0) throw Problem.notFound('approval');
      await this.audit.record(
        transaction,
        actor,
        'approval.delete',
        filter.userName,
        changesBetween({ client_id: filter.clientId, scope }, undefined),
      );
    });
  }

  private mayHaveTags(name: string): boolean {
    return userBehind(name).person === undefined && !this.users.everySource('isManagedHere');
  }

  /** Under any other name, the answer would never be looked at. */
  private async approverFor({
    user_name: name,
    client_id: clientId,
    login_context,
  }: NewApproval): Promise<string> {
    const givesTags = this.users.mayGoByParameters || this.users.anySource('hasLastingSubjects');
    if (!this.mayHaveTags(name) || !givesTags) return name;
    const { account, used } = await this.users.search(name, { ...contextIn(login_context), clientId });
    if (!goesByParameters(used)) return account?.source.hasLastingSubjects ? approverOf(account) : name;
    if (account?.username !== name) throw Problem.field('login_context', 'must lead to a user of this name');
    return approverOf(account);
  }

  private async save(
    actor: Actor,
    action: AuditAction,
    key: ApprovalKey,
    before: Approval | undefined,
    input: ApprovalChange,
  ): Promise<Approval> {
    const { userName, clientId, scope } = key;
    const approved = input.status !== 'DENIED';
    const expiresAt = input.expires_at === undefined ? inOneMonth() : Date.parse(input.expires_at);
    const after = approvalView({ ...key, approved, expiresAt, modifiedAt: before?.modifiedAt ?? null });
    const changes: Changes = {
      ...changesBetween(before && approvalView(before), after),
      client_id: { to: clientId },
      scope: { to: scope },
    };
    await this.approvals.decide({ userName, clientId }, new Map([[scope, approved]]), {
      expiresAt,
      alongside: (transaction) => this.audit.record(transaction, actor, action, userName, changes),
    });
    return this.get(key);
  }
}
