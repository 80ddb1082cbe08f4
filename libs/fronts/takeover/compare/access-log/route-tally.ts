import type { LoggedRequest } from './logged-request';

export interface RouteCount {
  readonly method: string;
  readonly path: string;
  requests: number;
  served: number;
}

const ID = '{id}';
/** Words, as in `findUserById`, `swagger-ui.html` or `v2`. A token, a hash or an address is not. */
const WORDS = /^[._]?[A-Za-z][a-z]*\d{0,2}(?:(?:[A-Z][a-z]+|[-_.][A-Za-z][a-z]*)\d{0,2})*(?:[A-Z]{1,4})?$/;
const STATIC_FILE = /\.(css|js|map|png|jpe?g|gif|svg|webp|woff2?|ttf|eot)$/i;
const MAX_SEGMENT_LENGTH = 40;
/** More paths than this that differ in one place have a name there. No controller has as many routes. */
const MAX_SIBLINGS = 25;
/** Bounds the memory that a scanner's paths take. */
const MAX_ROUTES = 50_000;

/** Counts requests by route. Whatever may be an id or a secret is folded away. */
export class RouteTally {
  private routes = new Map<string, RouteCount>();

  add({ method, path, status }: LoggedRequest): void {
    const route = { method, path: fold(path), requests: 1, served: status < 400 ? 1 : 0 };
    const hasRoom = this.routes.size < MAX_ROUTES * (route.served ? 2 : 1) || this.routes.has(keyOf(route));
    this.merge(hasRoom ? route : { ...route, path: '(other paths)' });
  }

  /** The most used first. */
  list(): RouteCount[] {
    const depth = [...this.routes.values()].reduce(
      (most, { path }) => Math.max(most, path.split('/').length),
      0,
    );
    // Not the first segment, where an application's routes all differ.
    for (let place = 2; place < Math.min(depth, 10); place++) this.foldNamesAt(place);
    return [...this.routes.values()].sort((a, b) => b.requests - a.requests || a.path.localeCompare(b.path));
  }

  private foldNamesAt(place: number): void {
    const families = new Map<string, RouteCount[]>();
    for (const route of this.routes.values()) {
      // A scanner's guesses must not swallow the real routes beside them.
      const key = `${route.served > 0} ${keyOf(withIdAt(route, place))}`;
      if (!families.get(key)?.push(route)) families.set(key, [route]);
    }
    this.routes = new Map();
    for (const family of families.values())
      for (const route of family) this.merge(family.length > MAX_SIBLINGS ? withIdAt(route, place) : route);
  }

  private merge(route: RouteCount): void {
    const known = this.routes.get(keyOf(route));
    if (!known) return void this.routes.set(keyOf(route), route);
    known.requests += route.requests;
    known.served += route.served;
  }
}

const keyOf = ({ method, path }: RouteCount): string => `${method} ${path}`;

function withIdAt(route: RouteCount, place: number): RouteCount {
  const segments = route.path.split('/');
  return place < segments.length ? { ...route, path: segments.with(place, ID).join('/') } : route;
}

function isName(segment: string): boolean {
  const capitals = segment.replace(/[^A-Z]/g, '').length;
  // Random letters can look like very short words.
  const isRandom = segment.length >= 16 && capitals > segment.length / 4;
  return segment.length <= MAX_SEGMENT_LENGTH && !isRandom && WORDS.test(segment);
}

function fold(path: string): string {
  // `;jsessionid=…`
  const segments = path
    .replace(/;[^/]*/g, '')
    .split('/')
    .filter(Boolean);
  const extension = STATIC_FILE.exec(segments.at(-1) ?? '')?.[0];
  const folded = segments.map((each) => (isName(each) ? each : ID));
  return extension && segments.length > 1 ? `/${folded[0]}/**/*${extension}` : `/${folded.join('/')}`;
}
