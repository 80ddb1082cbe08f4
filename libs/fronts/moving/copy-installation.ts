import { OperatorError } from '@perennial/platform/config';
import type { DatabaseTarget, Settings } from '@perennial/platform/config';
import { DatabaseError, KeyComparison, placeOf, readStatementCapacity } from '@perennial/platform/database';
import type { Database } from '@perennial/platform/database';
import { Conversion } from './conversion';
import { META_TABLE, planCopy } from './copy-plan';
import type { CarriedTable } from './copy-plan';
import { assertEmpty } from './empty-target';
import { Ends } from './ends';
import { FitCheck } from './fit-check';
import { TableReader } from './table-reader';
import type { Progress } from './table-reader';
import type { Tally } from './tally';
import { TargetWriter } from './target-writer';

export interface CopyRequest {
  /** Those of the source. Its client table's name and its time zone hold for the target too. */
  readonly settings: Settings;
  readonly target: DatabaseTarget;
  readonly dryRun: boolean;
  readonly progress: Progress;
}

export interface CopyReport {
  readonly from: string;
  readonly to: string;
  readonly dryRun: boolean;
  readonly rows: ReadonlyMap<string, number>;
  readonly leftBehind: readonly string[];
  /** The tables of the source that were written to after the moment that was copied. */
  readonly changedSince: readonly string[];
}

type Tallies = ReadonlyMap<CarriedTable, Tally>;

/** An idle server writes to these, and nothing is lost with that. */
const HOUSEKEEPING = [META_TABLE, 'perennial_locks'];

/** Nobody gains or loses access by what is written to these. */
const STATISTICS = /^perennial_(events|event_counts|event_tallies|last_uses)$/;

/** Whether the target may lack a login or a revocation, so that a script must not switch to it. */
export function isOutdated({ changedSince }: CopyReport): boolean {
  return changedSince.some((table) => !STATISTICS.test(table));
}

/** Checks one moment of the source against the target, writes it there, and reads it back. */
export async function copyInstallation(request: CopyRequest): Promise<CopyReport> {
  const ends = new Ends(request.settings, request.target);
  try {
    return await new Copy(request, ends, await ends.readSource(), await ends.readTarget()).run();
  } finally {
    await ends.close();
  }
}

class Copy {
  constructor(
    private readonly request: CopyRequest,
    private readonly ends: Ends,
    private readonly source: Database,
    /** Only read, and on the clock that a server will have there. */
    private readonly target: Database,
  ) {}

  async run(): Promise<CopyReport> {
    const { source, target } = this;
    const { settings, dryRun } = this.request;
    await assertEmpty(target, settings.clientTable);
    const { tables, leftBehind } = planCopy(source.schema, settings.clientTable, {
      dialect: target.dialect,
      keyLimits: target.schema.newTableKeyLimits,
    });
    const statementBytes = await readStatementCapacity(target);
    const { rows, changedSince } = await this.reading(source, source, async (reader) => ({
      rows: await new FitCheck(reader, new KeyComparison(target), statementBytes).run(tables),
      changedSince: dryRun ? [] : await this.write(tables, reader),
    }));
    const [from, to] = [placeOf(settings.database), placeOf(this.request.target)];
    return { from, to, dryRun, rows, leftBehind, changedSince };
  }

  /** Gives the tables that have changed in the source meanwhile. */
  private async write(tables: readonly CarriedTable[], reader: TableReader): Promise<string[]> {
    const bulk = await this.ends.writeTarget();
    const writer = new TargetWriter(bulk, this.request.settings.clientTable, this.request.progress);
    await writer.claim();
    try {
      await writer.prepare();
      const copied = new Map<CarriedTable, Tally>();
      for (const table of tables) copied.set(table, await writer.fill(table, reader));
      await this.verify(bulk.database, copied);
      const changed = await this.changesSince(copied);
      await writer.release();
      return changed;
    } catch (error) {
      if (!(error instanceof DatabaseError || error instanceof OperatorError)) throw error;
      throw new OperatorError(
        `The copy stopped: ${error.message.replace(/\. Nothing is lost;.*|\.$/, '')}. The source is as it was, and no server starts on the target until a copy has finished. A new run starts over.`,
      );
    }
  }

  private verify(written: Database, copied: Tallies): Promise<void> {
    return this.reading(written, this.target, async (reader) => {
      for (const [table, expected] of copied) {
        const found = await reader.tally(table, 'Verifying');
        if (found.rows !== expected.rows)
          throw new OperatorError(
            `${table.name} has ${found.rows} rows in the target, and ${expected.rows} in the source`,
          );
        if (!found.equals(expected))
          throw new OperatorError(`${table.name} has other values in the target than in the source`);
      }
    });
  }

  private changesSince(copied: Tallies): Promise<string[]> {
    return this.reading(this.source, this.source, async (reader) => {
      const changed: string[] = [];
      for (const [table, before] of copied) {
        if (HOUSEKEEPING.includes(table.name)) continue;
        if (!(await reader.tally(table, 'Looking for changes in')).equals(before)) changed.push(table.name);
      }
      return changed;
    });
  }

  private async reading<T>(
    database: Database,
    datesAsIn: Database,
    work: (reader: TableReader) => Promise<T>,
  ): Promise<T> {
    const snapshot = await database.openSnapshot();
    try {
      const conversion = new Conversion(datesAsIn, this.target.clock);
      return await work(new TableReader(snapshot, conversion, this.request.progress));
    } finally {
      await snapshot.close();
    }
  }
}
