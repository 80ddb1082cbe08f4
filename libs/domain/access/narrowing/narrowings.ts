import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import { ClientDirectory, isNarrowed, isRestricted } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import { Database, lockAtLength, Meta } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import { NarrowingSweep } from './narrowing-sweep';

/** Fewer users may use a client than before. It stays on record until those who are shut out hold nothing. */
export interface Narrowing {
  readonly name: string;
  readonly clientId: string;
  readonly since: number;
  /** Until then, somebody is working on it or it rests after a failure. */
  readonly dueAt: number;
  /** No instance can have had the client cached. */
  readonly isNew?: boolean;
}

interface ClientEdit {
  readonly before?: Client;
  readonly after?: Client;
}

const PREFIX = 'narrowing:';
const LEASE_MS = 5000;
const MAX_REST_MS = 300_000;
/** Under the time-outs of common proxies. */
const ADMIN_PATIENCE_MS = 20_000;

const valueOf = ({ clientId, since }: Narrowing, dueAt: number): string =>
  JSON.stringify({ clientId, since, dueAt });

const listOf = (client?: Client): readonly string[] =>
  client && !client.archived ? client.settings.allowed_authorities : [];

/** Changes to a list and losses of authorities take turns. Otherwise each could count on what the other is removing. */
export function lockLists(transaction: Transaction): Promise<void> {
  return lockAtLength(transaction, 'allowed authorities');
}

/** Records narrowings, and sees them through. They are no revocations, which any release would finish as "end all". */
@Injectable()
export class Narrowings {
  constructor(
    private readonly database: Database,
    private readonly meta: Meta,
    private readonly clients: ClientDirectory,
    private readonly sweep: NarrowingSweep,
    private readonly log: Log,
  ) {}

  /** Takes the transaction of the changes, so that neither is stored without the other. */
  async note(transaction: Transaction, changes: readonly ClientEdit[]): Promise<Narrowing[]> {
    if (changes.some(({ before, after }) => !isDeepStrictEqual(listOf(before), listOf(after))))
      await lockLists(transaction);
    const narrowings: Narrowing[] = [];
    for (const { before, after } of changes) {
      if (!after || after.archived) continue;
      // Spring may have known a new client from code, and issued tokens for it.
      const isNew = !before || before.archived;
      if (isNew ? isRestricted(after) : isNarrowed(before, after))
        narrowings.push({ ...(await this.add(transaction, after.id, LEASE_MS)), isNew });
    }
    return narrowings;
  }

  /** A running server takes it up once `leaseMs` have passed. */
  async add(transaction: Transaction, clientId: string, leaseMs = 0): Promise<Narrowing> {
    const [name, since] = [PREFIX + randomBytes(16).toString('hex'), Date.now()];
    const narrowing = { name, clientId, since, dueAt: since + leaseMs };
    await this.meta.set(transaction, name, valueOf(narrowing, narrowing.dueAt));
    return narrowing;
  }

  /** For once they are committed. False if some are left to a running server. */
  finish(narrowings: readonly Narrowing[]): Promise<boolean> {
    return this.finishEach(narrowings, AbortSignal.timeout(ADMIN_PATIENCE_MS));
  }

  /** Finishes those that a crash, an outage or their size cut short. */
  async resume(signal: AbortSignal, { evenIfResting = false } = {}): Promise<boolean> {
    const rows = await this.database.session((manager) => this.meta.numbered(manager, PREFIX));
    const recorded = rows.map(({ name, value }) => ({ ...(JSON.parse(value) as Narrowing), name }));
    // A time far in the future is from before the clock was set back.
    const isDue = ({ dueAt }: Narrowing): boolean => dueAt <= Date.now() || dueAt > Date.now() + MAX_REST_MS;
    return this.finishEach(evenIfResting ? recorded : recorded.filter(isDue), signal);
  }

  private async finishEach(narrowings: readonly Narrowing[], signal: AbortSignal): Promise<boolean> {
    if (narrowings.length === 0) return true;
    if (!narrowings.every(({ isNew }) => isNew)) await this.clients.awaitOtherInstances();
    let [prepared, isDone]: [Promise<void> | undefined, boolean] = [undefined, true];
    for (const narrowing of narrowings) {
      try {
        await (prepared ??= this.sweep.prepare(signal));
        await this.finishOne(narrowing, signal);
      } catch (error) {
        if (signal.aborted) return false;
        isDone = false;
        await this.rest(narrowing, error);
      }
    }
    return isDone;
  }

  private async finishOne(narrowing: Narrowing, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    let renewedAt = -Infinity;
    const steps = this.sweep.run(narrowing.clientId);
    while (!(await steps.next()).done) {
      signal.throwIfAborted();
      if (performance.now() - renewedAt < LEASE_MS / 2) continue;
      renewedAt = performance.now();
      // Another instance has finished it.
      if (!(await this.putOff(narrowing, LEASE_MS))) return;
    }
    await this.database.transaction((transaction) => this.meta.remove(transaction, narrowing.name));
  }

  /** The longer it has failed, the longer it rests: each attempt asks the source about all the app's users. */
  private async rest(narrowing: Narrowing, error: unknown): Promise<void> {
    this.log.warn('Some users who may no longer use a client still have tokens. It will be tried again', {
      client_id: narrowing.clientId,
      reason: String(error),
    });
    const restMs = Math.min((Date.now() - narrowing.since) / 4, MAX_REST_MS);
    await this.putOff(narrowing, Math.round(restMs)).catch(() => undefined);
  }

  private putOff(narrowing: Narrowing, milliseconds: number): Promise<boolean> {
    const value = valueOf(narrowing, Date.now() + milliseconds);
    return this.database.transaction((transaction) => this.meta.change(transaction, narrowing.name, value));
  }
}
