import { FixedOffsetZone } from 'luxon';
import type { EntityManager } from 'typeorm';

/** All that we need of a time zone. Luxon's zones are such. */
export interface Zone {
  readonly name: string;
  /** Minutes ahead of UTC at an instant. */
  offset(instant: number): number;
}

interface Sample {
  /** Epoch seconds. */
  readonly time: number;
  readonly offset: number;
}

type Span = readonly [from: Sample, to: Sample];

/** From 2000 to where FROM_UNIXTIME ends. */
const [FIRST_SECOND, LAST_SECOND] = [946_684_800, 2 ** 31 - 1];
/** No zone has changed its clocks twice in so short a time. */
const STEP_SECONDS = 14 * 86_400;

/** A connection's `time_zone` setting, and what its clock says now. */
export interface ZoneSetting extends Sample {
  readonly setting: string;
}

/** They may be selected beside a row's dates, which spares a statement. */
export const ZONE_COLUMNS =
  '@@time_zone AS zone_setting, UNIX_TIMESTAMP() AS zone_seconds, TIMESTAMPDIFF(MINUTE, UTC_TIMESTAMP(), NOW()) AS zone_ahead';

export async function readZoneSetting(manager: EntityManager, row: object = {}): Promise<ZoneSetting> {
  const [found] = ('zone_setting' in row ? [row] : await manager.query(`SELECT ${ZONE_COLUMNS}`)) as Record<
    string,
    unknown
  >[];
  return {
    setting: String(found?.zone_setting),
    time: Number(found?.zone_seconds),
    offset: Number(found?.zone_ahead),
  };
}

export function isBareOffset(setting: string): boolean {
  return /^[-+]/.test(setting);
}

/**
 * Finds a connection's clock changes by asking what it shows at chosen instants. A name would not do: `SYSTEM` goes
 * by an abbreviation such as CST, and the server's rules may be older or newer than ours.
 */
export async function learnZone(manager: EntityManager, present: ZoneSetting): Promise<Zone> {
  const fixed = FixedOffsetZone.instance(present.offset);
  if (isBareOffset(present.setting)) return fixed;
  const times = [];
  for (let time = FIRST_SECOND; time < LAST_SECOND; time += STEP_SECONDS) times.push(time);
  const samples = await sample(manager, [...times, LAST_SECOND]);
  const changes = await pinpoint(manager, changingSpans(samples));
  const changesAgain = changes.some(({ time }) => time > present.time);
  return {
    name: changesAgain ? `${fixed.name} with clock changes` : fixed.name,
    offset: (instant) => (changes.findLast(({ time }) => time * 1000 <= instant) ?? samples[0])?.offset ?? 0,
  };
}

/** Halves all spans at once, until each ends at the first second of its new offset. */
async function pinpoint(manager: EntityManager, spans: Span[]): Promise<Sample[]> {
  if (spans.every(([from, to]) => to.time - from.time === 1)) return spans.map(([, to]) => to);
  const middles = await sample(
    manager,
    spans.map(([from, to]) => Math.floor((from.time + to.time) / 2)),
  );
  return pinpoint(
    manager,
    spans.flatMap(([from, to], index) => changingSpans([from, middles[index] as Sample, to])),
  );
}

function changingSpans(samples: Sample[]): Span[] {
  return samples.flatMap((to, index): Span[] => {
    const from = samples[index - 1];
    return from && from.offset !== to.offset ? [[from, to]] : [];
  });
}

async function sample(manager: EntityManager, times: number[]): Promise<Sample[]> {
  const [row] = await manager.query<{ shown: string }[]>(
    `SELECT CONCAT_WS(',', ${times.map((time) => `FROM_UNIXTIME(${time})`).join(',')}) AS shown`,
  );
  const shown = String(row?.shown).split(',');
  return times.map((time, index) => ({
    time,
    offset: Math.round((Date.parse(`${shown[index]?.replace(' ', 'T')}Z`) / 1000 - time) / 60) || 0,
  }));
}
