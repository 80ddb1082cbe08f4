import { Injectable } from '@nestjs/common';
import { Settings } from '@perennial/platform/config';
import { Database } from '@perennial/platform/database';
import type { Purgeable, SqlValue } from '@perennial/platform/database';
import { COUNT_TABLE, hourOf } from '../counts/count-row';
import { idsFrom } from './event-id';
import { EVENT_TABLE } from './event.entity';

const DAY_MS = 86_400_000;

/** `PERENNIAL_EVENT_DAYS`. No row has an expiry of its own, so a new setting holds for the old rows too. */
@Injectable()
export class Retention {
  readonly events: Purgeable = this.rowsBefore(EVENT_TABLE, 'id', () => idsFrom(this.firstTime));
  readonly counts: Purgeable = this.rowsBefore(COUNT_TABLE, 'hour_at', () => this.firstHour);

  constructor(
    private readonly database: Database,
    private readonly settings: Settings,
  ) {}

  get keepsAny(): boolean {
    return this.settings.eventDays > 0;
  }

  /** What is older is not shown, even before the purge has come. */
  get firstTime(): number {
    return Date.now() + 1 - this.settings.eventDays * DAY_MS;
  }

  get firstHour(): number {
    return this.keepsAny ? hourOf(this.firstTime) : this.firstTime;
  }

  private rowsBefore(table: string, column: string, limit: () => SqlValue): Purgeable {
    const condition = `${column} < ?`;
    return {
      // A dry run may come before the upgrade that adds the table.
      countExpired: async () =>
        this.database.schema.table(table) ? this.database.count(table, condition, [limit()]) : 0,
      purge: () => this.database.deleteInBatches(table, condition, [limit()]),
    };
  }
}
