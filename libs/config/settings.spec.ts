import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Issuer, loadEnvironment, parseDatabaseUrl, Settings } from '.';

it.each([
  ['PORT', 'eighty'],
  ['PORT', '70000'],
  ['HOST', 'http://localhost'],
  ['DATABASE_URL', 'postgres://u:hunter2@h/db'],
  ['DATABASE_URL', 'mysql://u:hunter2@h'],
  ['DATABASE_URL', 'mysql://u:hunter2#@h/db'],
  ['DATABASE_URL', 'mysql://u:hunter2%@h/db'],
  ['DATABASE_URL', 'jdbc:mysql://h/db?serverTimezone=Mars/Olympus&password=hunter2'],
  ['DATABASE_URL', 'mysql://u:hunter2@h/db?sslMode=PREFERRED'],
  ['PERENNIAL_ISSUER', 'https://auth.example.com/?x=1'],
  ['PERENNIAL_ISSUER', 'https://auth.example.com/:tenant'],
  ['PERENNIAL_CLIENT_TABLE', 'clients; DROP TABLE x'],
  ['PERENNIAL_ADMIN_CLIENT_SECRET', 'hunter2'.repeat(11)],
  ['PERENNIAL_USER_QUERY', 'SELECT a, b, c FROM users'],
  ['PERENNIAL_USER_QUERY', 'DELETE FROM users WHERE name = ?'],
  ['PERENNIAL_USER_AUTHORITIES_QUERY', 'SELECT role FROM roles WHERE name = ?'],
  ['PERENNIAL_SPRING_SECURITY_VERSION', '6.1'],
  ['PERENNIAL_TIME_ZONE', 'Shanghai'],
  ['PERENNIAL_TRUST_PROXY', 'true'],
  ['PERENNIAL_CONSOLE', 'maybe'],
  ['PERENNIAL_TEMPLATES', 'no/such/folder'],
])('refuses %s=%s by name, and without quoting a secret', (name, value) => {
  expect(() => new Settings({ [name]: value })).toThrow(new RegExp(`^${name} (?!.*hunter2)`));
});

it('has the documented defaults, and notices names that it does not know', () => {
  expect(new Settings({ PORT: '', PERENNIAL_ISSUR: 'x' })).toMatchObject({
    host: '127.0.0.1',
    port: 8080,
    database: { dialect: 'sqlite', path: 'data/perennial.sqlite' },
    adminClientId: 'perennial-admin',
    clientTable: 'oauth_client_details',
    unknownNames: ['PERENNIAL_ISSUR'],
  });
});

it.each([
  [{}, 'http://127.0.0.1:8080', ''],
  [{ HOST: '0.0.0.0', PORT: '80' }, 'http://localhost', ''],
  [{ HOST: '::1' }, 'http://[::1]:8080', ''],
  [{ PERENNIAL_ISSUER: 'https://Auth.example.com/uaa/' }, 'https://auth.example.com/uaa', '/uaa'],
])('makes the issuer of %j', (environment, url, path) => {
  const issuer = new Issuer(new Settings(environment));
  expect([issuer.url, issuer.path]).toEqual([url, path]);
});

it.each([
  [
    'mysql://app:p%40ss@db:3307/oauth',
    { host: 'db', port: 3307, user: 'app', password: 'p@ss', database: 'oauth', tls: undefined },
  ],
  [
    'jdbc:mysql://db/oauth?useUnicode=true&characterEncoding=utf8&useSSL=false&serverTimezone=Asia/Shanghai',
    { port: 3306, tls: undefined, timeZone: 'Asia/Shanghai' },
  ],
  [
    'jdbc:mysql://db/oauth?user=app&amp;password=pw&amp;serverTimezone=GMT%2B8',
    { user: 'app', password: 'pw', timeZone: 'UTC+8' },
  ],
  ['jdbc:mysql://db/oauth?serverTimezone=GMT+8', { timeZone: 'UTC+8' }],
  ['jdbc:mysql://db/oauth?useSSL=true', { tls: { rejectUnauthorized: false } }],
  ['mysql://db/oauth?ssl=true', { tls: { rejectUnauthorized: true, verifyIdentity: true } }],
  ['mysql://db/oauth?ssl-mode=VERIFY_CA', { tls: { rejectUnauthorized: true, verifyIdentity: false } }],
  ['sqlite:///var/lib/p.sqlite', { path: '/var/lib/p.sqlite' }],
])('reads %s', (url, expected) => {
  expect(parseDatabaseUrl(url)).toMatchObject(expected);
});

describe('a .env file', () => {
  const folder = mkdtempSync(join(tmpdir(), 'perennial-'));
  const text = 'PERENNIAL_BRAND_NAME="东区 Shop"\n# a comment\nPERENNIAL_MAX_FAILURES=3\n';
  const load = (bytes: Buffer) => {
    writeFileSync(join(folder, '.env'), bytes);
    return new Settings(loadEnvironment(join(folder, '.env')));
  };
  afterAll(() => rmSync(folder, { recursive: true }));

  it.each([
    ['UTF-8', Buffer.from(text)],
    ['a BOM and CRLF', Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
    ['UTF-16LE', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['UTF-16BE', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
    ['UTF-16 without a BOM', Buffer.from(text, 'utf16le')],
  ])('reads the same with %s', (_, bytes) => {
    expect(load(bytes)).toMatchObject({ brandName: '东区 Shop', maxFailures: 3 });
  });

  it('is refused in a legacy code page', () => {
    expect(() => load(Buffer.from('PERENNIAL_BRAND_NAME=caf\xe9\n', 'latin1'))).toThrow(
      /\.env is neither UTF-8 nor UTF-16/,
    );
  });
});
