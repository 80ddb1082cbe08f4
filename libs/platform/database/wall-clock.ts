import { DateTime, FixedOffsetZone, Info } from 'luxon';
import type { EntityManager } from 'typeorm';
import { isBareOffset, learnZone, readZoneSetting } from './session-zone';
import type { Zone } from './session-zone';

// A "wall time" here is what a clock shows, counted in milliseconds as if that clock were in UTC.

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
/** The last day that a TIMESTAMP holds in every zone. */
const LAST_TIMESTAMP = Date.UTC(2038, 0, 18);
const CLOCK_SKEW = 2 * MINUTE;

/** Converts between instants and the zoneless text of date columns. */
export class WallClock {
  private databaseZone: Zone;
  private readonly applicationZone?: Zone;
  /** By `time_zone` setting. When the server's changes, open connections keep the old one. */
  private readonly zonesSeen = new Map<string, Zone>();

  constructor(
    databaseOffsetMinutes: number,
    /** The zone in which Spring's JVM writes dates, where the operator has named one. */
    readonly configuredZone?: string,
  ) {
    this.databaseZone = FixedOffsetZone.instance(databaseOffsetMinutes);
    if (configuredZone !== undefined) this.applicationZone = Info.normalizeZone(configuredZone);
  }

  get zoneName(): string {
    return this.writersZone.name;
  }

  /** Takes on this connection's zone, for the conversions that come straight after. `row` may say what that is. */
  async follow(manager: EntityManager, row?: object): Promise<void> {
    if (manager.dataSource.options.type !== 'mysql') return;
    const present = await readZoneSetting(manager, row);
    const known = this.zonesSeen.get(present.setting);
    const isCurrent = known?.offset(present.time * 1000) === present.offset;
    this.databaseZone = isCurrent ? known : await learnZone(manager, present);
    this.zonesSeen.set(present.setting, this.databaseZone);
  }

  /**
   * Reads a value that an application wrote; in a repeated hour, as the earlier time.
   * Null for NULL, a zero date or anything unreadable.
   */
  read(text: unknown): number | null {
    return instantsOf(text, this.writersZone)[0] ?? null;
  }

  /** Reads a value that the database filled in by its own clock. */
  readStamped(text: unknown): number | null {
    const instants = instantsOf(text, this.databaseZone);
    return instants.findLast(hasPassed) ?? instants[0] ?? null;
  }

  /** Reads a past moment that either the database or an application wrote: the latest that it can be. */
  readPast(text: unknown): number | null {
    const zones = [this.databaseZone, this.writersZone];
    const instants = zones.flatMap((zone) => instantsOf(text, zone)).filter(hasPassed);
    return instants.length > 0 ? Math.max(...instants) : null;
  }

  /** Whether `stamp` can have made this text of that instant, on any connection or instance. */
  isStampOf(text: unknown, instant: number): boolean {
    if (typeof text !== 'string') return false;
    const zones = [this.databaseZone, this.writersZone, ...this.zonesSeen.values()];
    // A server whose zone is a bare offset has its clocks changed by hand, perhaps before we started.
    const shifts = [...this.zonesSeen.keys()].some(isBareOffset) ? [0, HOUR, -HOUR] : [0];
    return zones.some((zone) =>
      shifts.some((shift) => text.startsWith(format(wallTime(instant, zone) + shift))),
    );
  }

  /** What the database's own clock shows at an instant. */
  stamp(instant: number): string {
    return format(wallTime(instant, this.databaseZone));
  }

  /**
   * What an application writes for an instant. A TIMESTAMP refuses a time after 2038, or one that the database's
   * zone skips, so it gets the last earlier time that it accepts. That is safe in a column of any other type too.
   */
  write(instant: number, columnType = 'timestamp'): string {
    const wall = wallTime(instant, this.writersZone);
    if (columnType !== 'timestamp') return format(wall);
    let accepted = Math.min(wall, LAST_TIMESTAMP);
    while (occurrences(accepted, this.databaseZone).length === 0) accepted -= MINUTE;
    return format(accepted);
  }

  private get writersZone(): Zone {
    return this.applicationZone ?? this.databaseZone;
  }
}

interface Source {
  session<T>(work: (manager: EntityManager) => Promise<T>, options: { timeoutMs: number }): Promise<T>;
}

export async function readWallClock(source: Source, configuredZone?: string): Promise<WallClock> {
  const clock = new WallClock(0, configuredZone);
  await source.session((manager) => clock.follow(manager), { timeoutMs: 60_000 });
  return clock;
}

function hasPassed(instant: number): boolean {
  return instant <= Date.now() + CLOCK_SKEW;
}

function wallTime(instant: number, zone: Zone): number {
  return instant + zone.offset(instant) * MINUTE;
}

function format(wall: number): string {
  return new Date(wall).toISOString().slice(0, 19).replace('T', ' ');
}

/** What we and MySQL write is read without Luxon, which is slow. */
function parse(text: string): number {
  const wall = Date.parse(`${text.replace(' ', 'T')}Z`);
  return !Number.isNaN(wall) && format(wall) === text
    ? wall
    : DateTime.fromSQL(text, { zone: 'utc' }).toMillis();
}

/** When a zone's clocks show this, in order: never in a skipped hour, and twice in a repeated one. */
function occurrences(wall: number, zone: Zone): number[] {
  const offsets = new Set([zone.offset(wall - DAY), zone.offset(wall + DAY)]);
  return [...offsets]
    .map((offset) => wall - offset * MINUTE)
    .filter((instant) => wallTime(instant, zone) === wall);
}

/** A skipped time is read as if the clocks had not changed yet, as Java does. */
function instantsOf(text: unknown, zone: Zone): number[] {
  if (typeof text !== 'string') return [];
  const wall = parse(text);
  if (Number.isNaN(wall)) return [];
  // SQLite keeps any text, so it may name an offset of its own.
  if (/:[\d.]+ ?[-+A-Z]/.test(text)) return [wall];
  const instants = occurrences(wall, zone);
  return instants.length > 0 ? instants : [wall - zone.offset(wall - DAY) * MINUTE];
}
