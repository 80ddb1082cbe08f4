/** An honest path has two or three. */
const MAX_READINGS = 32;
const MAX_DOTS = 8;

/** What a proxy, Tomcat or Spring may do to a path. Each does some of it, and in an order of its own. */
const STEPS: ((path: string) => string)[] = [
  (path) => path.replace(/(%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString()),
  (path) => path.replace(/;[^/]*/g, ''),
  (path) => path.replaceAll('\\', '/'),
  (path) => path.replace(/[?#\0].*/s, ''),
];

/**
 * Every path that a Java server might take this one for, but for letter case. Undefined if that cannot be told: dot
 * segments may lead anywhere, even out of the application.
 */
export function readingsOf(path: string): string[] | undefined {
  const forms = new Set([path]);
  for (const form of forms) {
    for (const step of STEPS) forms.add(step(form));
    if (forms.size > MAX_READINGS) return undefined;
  }
  const readings = [...forms].map(segmentsOf);
  if (readings.flat().some((segment) => segment === '.' || segment === '..')) return undefined;
  return [...new Set(readings.flatMap(alsoWithoutSuffix).map((segments) => `/${segments.join('/')}`))];
}

/** `AntPathMatcher` skips empty segments, and before Spring 4.3 trimmed the others of spaces and control characters. */
function segmentsOf(path: string): string[] {
  return path
    .split('/')
    .map((segment) => segment.replace(/\p{Cc}/gu, ' ').trim())
    .filter(Boolean);
}

/** Before Spring 5.3, a mapping of `/oauth/token` also took `/oauth/token.json`, with any suffix. */
function alsoWithoutSuffix(segments: string[]): string[][] {
  const name = segments.at(-1) ?? '';
  // An alias may have a dot of its own.
  const stems = [...name.matchAll(/\./g)].slice(0, MAX_DOTS).map(({ index }) => name.slice(0, index).trim());
  return [segments, ...stems.filter(Boolean).map((stem) => segments.with(-1, stem))];
}
