import { Injectable } from '@nestjs/common';
import { DateTime } from 'luxon';
import type { EntityManager } from 'typeorm';
import { EndAccess, NamesakeTokens } from '@perennial/domain/access';
import type { Cause } from '@perennial/domain/access';
import { isAutoApproved } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import { Database } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import type { EventOrigin } from '@perennial/platform/observability';
import { lockOwner } from '@perennial/domain/issued';
import type { TokenOrCode } from '@perennial/domain/issued';
import type { SessionId } from '@perennial/domain/sessions';
import { TokenStore } from '@perennial/domain/tokens';
import { ApprovalStore, isInForce } from './approval-store';
import type { Approval, ApprovalFilter } from './approval-store';
import { userBehind } from './approver';

interface Pair {
  /** From `approverOf`. */
  readonly userName: string;
  readonly clientId: string;
}

interface Circumstances {
  readonly expiresAt?: number;
  /** Runs in the transaction of the change. */
  readonly alongside?: Cause;
  /** It is signing in to the app with these answers, so a logout token would end what the app is about to begin. */
  readonly session?: SessionId;
  /** For the event of a withdrawal. */
  readonly origin?: EventOrigin;
}

/** How many of a user's tokens for one client are read for their scopes. */
const SCOPE_SAMPLE = 20;

export function inOneMonth(): number {
  return DateTime.utc().plus({ months: 1 }).toMillis();
}

/** What users have allowed clients to do. */
@Injectable()
export class Approvals {
  constructor(
    private readonly database: Database,
    private readonly store: ApprovalStore,
    private readonly endAccess: EndAccess,
    private readonly tokens: TokenStore,
    private readonly namesakeTokens: NamesakeTokens,
    private readonly log: Log,
  ) {}

  find(filter: ApprovalFilter): Promise<Approval[]> {
    return this.database.session((manager) => this.store.find(manager, filter));
  }

  /** The clients that can act for a user, with their scopes: by an approval, or by a token that needed none or outlived it. */
  async accessOf(approver: string): Promise<Map<string, Set<string>>> {
    const { userName, person } = userBehind(approver);
    const access = new Map<string, Set<string>>();
    const add = (clientId: string, scope: readonly string[]): unknown =>
      access.set(clientId, new Set([...(access.get(clientId) ?? []), ...scope]));
    for (const { clientId, scope } of (await this.find({ userName: approver })).filter(isInForce))
      add(clientId, [scope]);
    for (const inventory of [this.tokens.refreshTokens, this.tokens.accessTokens]) {
      for (const clientId of (await inventory.countLiveByClient(userName)).keys()) {
        // Not as a first page, which would look for Spring's new tokens again: the count has just done so.
        const sample = { limit: SCOPE_SAMPLE, after: '' };
        const items =
          person === undefined
            ? (await inventory.page({ userName, clientId, expired: false }, sample)).items
            : await this.namesakeTokens.liveIn<TokenOrCode>(inventory, { userName, clientId, person });
        if (person !== undefined && items.length === 0) continue;
        add(
          clientId,
          items.flatMap(({ issued }) => issued?.authentication.request.scope ?? []),
        );
      }
    }
    return access;
  }

  /** True if the request needs no consent page. */
  async preApprove(client: Client, userName: string, scope: readonly string[]): Promise<boolean> {
    if (client.trusted) return true;
    const pair = { userName, clientId: client.id };
    if (scope.every((name) => isAutoApproved(client.autoApprove, name))) {
      // Recorded, as Spring does, so that the user can see and withdraw them.
      await this.decide(pair, new Map(scope.map((name) => [name, true])));
      return true;
    }
    return this.covers(client, userName, scope);
  }

  /** Whether every scope is approved as things stand, in one way or another. */
  async covers(client: Client, userName: string, scope: readonly string[]): Promise<boolean> {
    const open = client.trusted ? [] : scope.filter((name) => !isAutoApproved(client.autoApprove, name));
    if (open.length === 0) return true;
    const inForce = (await this.store.peek(userName, client.id)).filter(isInForce);
    return open.every((name) => inForce.some((approval) => approval.scope === name));
  }

  /** Stores an answer for each scope. Denying one that was approved withdraws it. */
  async decide(
    pair: Pair,
    answers: ReadonlyMap<string, boolean>,
    { expiresAt = inOneMonth(), alongside, session, origin }: Circumstances = {},
  ): Promise<void> {
    const save = async (transaction: EntityManager): Promise<void> => {
      await alongside?.(transaction);
      for (const [scope, approved] of answers)
        await this.store.save(transaction, { ...pair, scope, approved, expiresAt });
    };
    const takesBack = (scope: string): boolean =>
      answers.has(scope) && (!answers.get(scope) || expiresAt <= Date.now());
    const mayWithdraw = [...answers.keys()].some(takesBack);
    if (mayWithdraw && (await this.find(pair)).some(({ approved, scope }) => approved && takesBack(scope)))
      return this.endApp(pair, save, { session, origin });
    await this.database.transaction(async (transaction) => {
      await lockOwner(transaction, pair);
      await save(transaction);
    });
  }

  /** Removes the approval of one scope, or of all, and ends the user's tokens for the client. */
  withdraw(filter: Pair & ApprovalFilter, alongside?: Cause, origin?: EventOrigin): Promise<void> {
    const remove: Cause = async (transaction) => {
      await alongside?.(transaction);
      await this.store.remove(transaction, filter);
    };
    return this.endApp(filter, remove, { origin });
  }

  private async endApp(
    { userName, clientId }: Pair,
    cause: Cause,
    { session: spared, origin }: Circumstances,
  ): Promise<void> {
    const user = userBehind(userName);
    await this.endAccess.end({ reach: 'app', ...user, clientId, spared }, cause);
    this.log.security('approval_withdrawn', { ...origin, user_name: user.userName, client_id: clientId });
  }
}
