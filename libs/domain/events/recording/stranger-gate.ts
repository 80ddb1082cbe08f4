import { Injectable } from '@nestjs/common';
import { Database, lockAtLength, placeholders } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { kindOf } from '@perennial/platform/observability';
import { sha256 } from '@perennial/platform/secrets';
import type { ListedEvent } from '../history/listed-event';
import { draw, rationsOf } from './rations';
import type { Ration } from './rations';
import { TALLY_TABLE } from './tally';
import type { Tally } from './tally';
import { addTotals } from './upserts';

const LOCK = 'event rations';

/** Holds the events that strangers cause to their rations. */
@Injectable()
export class StrangerGate {
  private readonly usedHere = new Map<string, number>();
  private startOverAt = 0;

  constructor(private readonly database: Database) {}

  /** By this process's events alone, so that a flood takes no memory and costs no statement. `admitted` has the last word. */
  mayAdmit(event: ListedEvent): boolean {
    const sets = rationsOf(event);
    if (event.time >= this.startOverAt) {
      this.usedHere.clear();
      this.startOverAt = Math.min(...sets.flat().map(({ endsAt }) => endsAt));
    }
    return draw(sets, this.usedHere) !== undefined;
  }

  /** The events that are to be listed, by the rations that all instances share. */
  async admitted(transaction: Transaction, events: readonly ListedEvent[]): Promise<readonly ListedEvent[]> {
    const asking = new Map(
      events.filter(({ type }) => kindOf(type).byStrangers).map((event) => [event, rationsOf(event)]),
    );
    if (asking.size === 0) return events;
    // Not `lockFor`, whose rows logins wait for.
    await lockAtLength(transaction, LOCK);
    const used = await this.usedOf(transaction, [...asking.values()].flat(2));
    const drawn = new Map<string, Tally>();
    const admitted = events.filter((event) => {
      const sets = asking.get(event);
      if (!sets) return true;
      const set = draw(sets, used);
      for (const { key, endsAt } of set ?? [])
        drawn.set(key, { id: sha256(key), total: (drawn.get(key)?.total ?? 0) + 1, expires_at: endsAt });
      return set !== undefined;
    });
    await addTotals(this.database, transaction, TALLY_TABLE, [...drawn.values()]);
    return admitted;
  }

  private async usedOf(transaction: Transaction, rations: readonly Ration[]): Promise<Map<string, number>> {
    const keys = new Map(rations.map(({ key }) => [sha256(key), key]));
    const rows = await transaction.query<Tally[]>(
      `SELECT id, total FROM ${TALLY_TABLE} WHERE id IN ${placeholders(keys.size)}`,
      [...keys.keys()],
    );
    return new Map(rows.map(({ id, total }) => [keys.get(id) ?? '', Number(total)]));
  }
}
