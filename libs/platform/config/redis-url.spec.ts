import { parseRedisUrl } from './redis-url';

const at = (host: string, port: number) => ({ addresses: [{ host, port }] });

it.each([
  ['redis://cache', { ...at('cache', 6379), database: 0, password: undefined, tls: undefined }],
  [
    'redis://secret@cache:7000/2',
    { ...at('cache', 7000), database: 2, username: undefined, password: 'secret' },
  ],
  ['rediss://app:p%40ss:+@[::1]/', { ...at('::1', 6379), username: 'app', password: 'p@ss:+', tls: {} }],
  ['rediss://cache', { tls: { rejectUnauthorized: true } }],
  ['redis://cache?sslMode=verify-full', { tls: { rejectUnauthorized: true } }],
  ['rediss://cache?verifyPeer=NONE', { tls: { rejectUnauthorized: false } }],
  ['redis://cache?sslMode=DISABLED', { tls: undefined }],
  ['redis://:a@b@cache', { ...at('cache', 6379), password: 'a@b' }],
  ['redis-sentinel://one/1#main', { ...at('one', 26379), database: 1, sentinel: { master: 'main' } }],
  [
    'redis+sentinel://one:1, two:2?sentinelMasterId=main&sentinelPassword=a+b',
    { addresses: [{ port: 1 }, { port: 2 }], sentinel: { master: 'main', password: 'a+b' } },
  ],
])('reads %s', (url, target) => {
  expect(parseRedisUrl(url)).toMatchObject(target);
});

it.each([
  ['cache:6379', /must start with redis:/],
  ['redis://', /must name a host/],
  ['redis://cache:port', /not a valid URL/],
  ['redis://cache/tokens', /database number/],
  ['redis://one,two', /Cluster is not supported/],
  ['redis-sentinel://one', /must name the master/],
  ['redis://cache?ssl-ca=/tmp', /option ssl-ca/],
  ['rediss://cache?ssl-ca=/missing', /cannot be read/],
  ['rediss://cache?sslMode=DISABLED', /starts with rediss/],
  ['rediss://cache?sslMode=PREFERRED', /must have sslMode as/],
  ['rediss://cache?sslMode=', /must have sslMode as/],
  ['rediss://cache?verifyPeer=some', /NONE, CA or FULL/],
  ['redis://:100%@cache', /%25/],
  ...['/', '?', '#'].map((mark) => [`redis://app:1${mark}hunter2@cache`, /percent-encode/] as const),
])('refuses %s by name', (url, problem) => {
  expect(() => parseRedisUrl(url)).toThrow(problem);
  expect(() => parseRedisUrl(url)).toThrow(/^PERENNIAL_REDIS_URL (?!.*hunter2)/);
});
