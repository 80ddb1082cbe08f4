import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import { EndAccess } from '@perennial/domain/access';
import { AuditLog, changesBetween } from '@perennial/domain/events';
import type { Actor, Changes } from '@perennial/domain/events';
import { lockOwner } from '@perennial/domain/issued';
import { TokenRevoker } from '@perennial/domain/tokens';
import type { Revocation } from '@perennial/domain/tokens';
import { needsNewEpoch, Users, UpstreamStore, UserStore } from '@perennial/domain/users';
import type { Upstream } from '@perennial/domain/users';
import { inTurns } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import { SecretBox } from '@perennial/platform/secret-box';
import { OutdatedChangeError } from '../clients/client-writer';
import { Problem } from '../http/problem';
import { checkedId, checkedSettings, unpadded } from './upstream-rules';
import type { UpstreamSettings } from './upstream-rules';
import { upstreamFields } from './upstream-view';
import type { UpstreamInput } from './upstream.dto';

export const MAX_UPSTREAMS = 50;
const REVOKING_MS = 30_000;

/** Without `before` it is created, and without `after` deleted. */
export interface UpstreamChange {
  readonly id: string;
  readonly before?: Upstream;
  readonly after?: Upstream;
}

export function changesOf({ before, after }: UpstreamChange): Changes {
  return {
    ...changesBetween(before && upstreamFields(before), after && upstreamFields(after)),
    ...(before?.sealedSecret !== after?.sealedSecret && { client_secret: { redacted: true } }),
    ...(before?.isManaged && after?.isManaged === false && { managed: { from: true, to: false } }),
  };
}

function isSameProvider(before: UpstreamSettings, after?: UpstreamSettings): boolean {
  return before.type === after?.type && before.issuer === after.issuer;
}

/** Every change to upstreams goes through here: checked, locked, audited, and with its consequences. */
@Injectable()
export class UpstreamWriter {
  constructor(
    private readonly store: UpstreamStore,
    private readonly box: SecretBox,
    private readonly users: Users,
    private readonly userStore: UserStore,
    private readonly endAccess: EndAccess,
    private readonly revoker: TokenRevoker,
    private readonly audit: AuditLog,
    private readonly log: Log,
  ) {}

  /** The upstream with just these fields. Call it outside any transaction. It asks the provider nothing. */
  async wanted(id: string, input: UpstreamInput, before?: Upstream, isDryRun = false): Promise<Upstream> {
    if (!this.users.anySource('isManagedHere'))
      throw new Problem(
        409,
        'An upstream makes built-in users, and those are not in use here. Add built_in to PERENNIAL_USER_SOURCES',
      );
    const settings = checkedSettings(checkedId(id), input);
    const sealedSecret = await this.sealedSecretFor(settings, input.client_secret, before, isDryRun);
    const now = Date.now();
    if (!before) return { id, ...settings, sealedSecret, epoch: now, createdAt: now };
    const after = {
      ...before,
      ...settings,
      sealedSecret,
      ...(input.managed === false && { isManaged: false }),
    };
    return needsNewEpoch(before, after) ? { ...after, epoch: Math.max(now, before.epoch + 1) } : after;
  }

  /**
   * Throws `OutdatedChangeError` if one is no longer as `before`. It may take users' locks, so it comes late in the
   * transaction. Once that is committed, give the result to `finish`.
   */
  async write(
    transaction: Transaction,
    actor: Actor,
    changes: readonly UpstreamChange[],
  ): Promise<Revocation[]> {
    if (changes.length === 0) return [];
    await this.store.lock(transaction);
    const stored = new Map((await this.store.all(transaction)).map((each) => [each.id, each]));
    if (changes.some(({ id, before }) => !isDeepStrictEqual(stored.get(id), before)))
      throw new OutdatedChangeError();
    const growth = changes.reduce((sum, { before, after }) => sum + Number(!before) - Number(!after), 0);
    if (stored.size + growth > MAX_UPSTREAMS)
      throw new Problem(409, `There can be at most ${MAX_UPSTREAMS} upstreams. Delete one first`);
    for (const change of changes) await this.save(transaction, actor, change);
    const left = changes.filter(({ before, after }) => before && !isSameProvider(before, after));
    return this.endUsersOf(
      transaction,
      left.map(({ id }) => id),
    );
  }

  /** False if tokens are left to be removed. They are on record, and a running server goes on with that. */
  async finish(revocations: readonly Revocation[]): Promise<boolean> {
    this.store.forget();
    const signal = AbortSignal.timeout(REVOKING_MS);
    try {
      await this.revoker.finishEach(revocations, signal);
      return !signal.aborted;
    } catch (error) {
      this.log.warn("Tokens of an upstream's users are left to be removed", { reason: String(error) });
      return false;
    }
  }

  private async sealedSecretFor(
    settings: UpstreamSettings,
    given: string | undefined,
    before: Upstream | undefined,
    isDryRun: boolean,
  ): Promise<string> {
    if (before && given === undefined) {
      if (isSameProvider(before, settings)) return before.sealedSecret;
      throw Problem.field('client_secret', 'is required with another issuer or type, as it is sent there');
    }
    const secret = unpadded('client_secret', given);
    if (before && secret === (await this.box.open(before.sealedSecret))) return before.sealedSecret;
    // The first sealing stores a key.
    return isDryRun ? 'dry run' : this.box.seal(secret);
  }

  private async save(transaction: Transaction, actor: Actor, change: UpstreamChange): Promise<void> {
    const { id, before, after } = change;
    await (after ? this.store.save(transaction, after) : this.store.remove(transaction, id));
    const changes = changesOf(change);
    const action = !after ? 'upstream.delete' : before ? 'upstream.update' : 'upstream.create';
    if (Object.keys(changes).length > 0) await this.audit.record(transaction, actor, action, id, changes);
  }

  /** The users and their identities stay, so the same people come back with their provider. */
  private async endUsersOf(transaction: Transaction, ids: readonly string[]): Promise<Revocation[]> {
    if (ids.length === 0) return [];
    const names = await this.userStore.namesMadeBy(transaction, ids);
    const endings = names.map((userName) => ({ reach: 'everything', userName }) as const);
    const revocations: Revocation[] = [];
    for await (const some of inTurns(endings))
      revocations.push(...(await this.endAccess.record(transaction, some)));
    // As late as can be, since everybody shares these few locks.
    await lockOwner(transaction, ...names.map((userName) => ({ userName })));
    return revocations;
  }
}
