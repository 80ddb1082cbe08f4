import type { JSX } from 'preact';
import { api, dataOf } from '../../api';
import { startOfDay } from '../../components/filters';
import { SectionLink } from '../../components/links';
import { Loaded } from '../../components/loaded';
import { useLoading } from '../../hooks';
import { language } from '../../preferences';
import { text } from '../../text';

interface Day {
  /** YYYY-MM-DD. */
  readonly date: string;
  readonly signIns: number;
  readonly failures: number;
}

const words = text.events;
const MOST_DAYS = 30;
const DAY_FORMAT = new Intl.DateTimeFormat(language, { day: 'numeric', month: 'short' });

const count = (value: number): string => value.toLocaleString(language);
const dayText = (date?: string): string => DAY_FORMAT.format(new Date(`${date}T00:00`));

/** Where the admin is, with today last. */
function lastDates(length: number): string[] {
  const now = new Date();
  return Array.from({ length }, (_, index) =>
    new Date(Date.UTC(now.getFullYear(), now.getMonth(), now.getDate() - length + 1 + index))
      .toISOString()
      .slice(0, 10),
  );
}

async function readDays(): Promise<Day[]> {
  const { retention_days } = await dataOf(api.GET('/admin/events/types'));
  // A day that is no longer kept must not look like one without sign-ins.
  const dates = lastDates(Math.min(MOST_DAYS, retention_days));
  if (dates.length === 0) return [];
  const query = { since: startOfDay(dates[0]), time_zone: DAY_FORMAT.resolvedOptions().timeZone };
  const { items } = await dataOf(api.GET('/admin/events/counts', { params: { query } }));
  const countOf = (date: string, wanted: string): number =>
    items.find(({ day, type }) => day === date && type === wanted)?.count ?? 0;
  return dates.map((date) => ({
    date,
    signIns: countOf(date, 'login_succeeded'),
    failures: countOf(date, 'login_failed'),
  }));
}

export function SignInChart(): JSX.Element {
  return (
    <section class="card list daily">
      <header>
        <h2>{words.byDay}</h2>
        <SectionLink to="events" query={{}}>
          {words.openInEvents}
        </SectionLink>
      </header>
      <Loaded from={useLoading(readDays)}>{(days) => <Bars days={days} />}</Loaded>
    </section>
  );
}

function Bars({ days }: { days: readonly Day[] }): JSX.Element {
  if (days.length === 0) return <p class="placeholder">{words.notKept}</p>;
  const most = Math.max(...days.flatMap(({ signIns, failures }) => [signIns, failures]));
  if (most === 0) return <p class="placeholder">{words.noSignIns}</p>;
  const total = (series: 'signIns' | 'failures'): string =>
    count(days.reduce((sum, day) => sum + day[series], 0));
  const inWords = ({ date, signIns, failures }: Day): string =>
    words.onDay(dayText(date), count(signIns), count(failures));
  const bar = (series: 'signIns' | 'failures', day: Day, x: number): JSX.Element => {
    // One among thousands still shows.
    const height = day[series] === 0 ? 0 : Math.max(2, (100 * day[series]) / most);
    return <rect class={series} x={x} y={100 - height} width="4" height={height} />;
  };
  const summary = days.filter(({ signIns, failures }) => signIns + failures > 0).map(inWords);
  return (
    <>
      <p class="legend">
        <span class="signIns">{text.labelled(words.signIns, total('signIns'))}</span>
        <span class="failures">{text.labelled(words.failures, total('failures'))}</span>
        <span class="muted">{words.mostInDay(count(most))}</span>
      </p>
      <svg
        role="img"
        aria-label={summary.join('; ')}
        viewBox={`0 0 ${days.length * 10} 100`}
        preserveAspectRatio="none"
      >
        {days.map((day, index) => (
          <g key={day.date}>
            <title>{inWords(day)}</title>
            <rect class="day" x={index * 10} width="10" height="100" />
            {bar('signIns', day, index * 10 + 1)}
            {bar('failures', day, index * 10 + 5)}
          </g>
        ))}
      </svg>
      <p class="axis muted">
        <span>{dayText(days[0]?.date)}</span>
        <span>{dayText(days.at(-1)?.date)}</span>
      </p>
    </>
  );
}
