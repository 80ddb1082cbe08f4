import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Issuer, loadEnvironment, Settings } from '.';

it.each([
  ['PORT', 'eighty'],
  ['PORT', '70000'],
  ['PERENNIAL_REQUEST_TIMEOUT_SECONDS', '0'],
  ['HOST', 'http://localhost'],
  ['DATABASE_URL', 'postgres://u:hunter2@h/db'],
  ['DATABASE_URL', 'mysql://u:hunter2@h'],
  ['DATABASE_URL', 'mysql://u:hunter2#@h/db'],
  ['DATABASE_URL', 'mysql://u:hunter2%@h/db'],
  ['DATABASE_URL', 'jdbc:mysql://h/db?serverTimezone=Mars/Olympus&password=hunter2'],
  ['DATABASE_URL', 'mysql://u:hunter2@h/db?sslMode=PREFER'],
  ['PERENNIAL_ISSUER', 'https://auth.example.com/?x=1'],
  ['PERENNIAL_ISSUER', 'https://auth.example.com/:tenant'],
  ['PERENNIAL_CLIENT_TABLE', 'clients; DROP TABLE x'],
  ['PERENNIAL_ADMIN_CLIENT_SECRET', 'hunter2'.repeat(11)],
  ['PERENNIAL_USER_QUERY', 'SELECT a, b, c FROM users'],
  ['PERENNIAL_USER_QUERY', 'SELECT a, b, c FROM users /* WHERE name = ? */'],
  ['PERENNIAL_USER_QUERY', 'SELECT a, b, c FROM users WHERE name = ? OR email = ?'],
  ['PERENNIAL_USER_QUERY', 'SELECT a, b, c FROM users WHERE app = :client_id'],
  ['PERENNIAL_USER_QUERY', 'SELECT a, b, c FROM users WHERE name = :username AND app = :clientId'],
  ['PERENNIAL_USER_QUERY', 'SELECT a, b, c FROM users WHERE name = :username AND b = :param.password'],
  ['PERENNIAL_USER_QUERY', 'DELETE FROM users WHERE name = ?'],
  ['PERENNIAL_USER_AUTHORITIES_QUERY', 'SELECT role FROM roles WHERE name = ?'],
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
  'SELECT a, b, c FROM t WHERE a = ? -- who is it?',
  '/* who is it? */ SELECT a, b, c FROM t WHERE a = ?',
  "# the user's row?\nSELECT a, b, c FROM t WHERE a = ? AND b <> 'x'",
  'SELECT a, b, c AS `enabled?` FROM t WHERE a = ? AND b <> "?"',
  String.raw`SELECT a, b, c FROM t WHERE b <> 'it\'s?' AND a = ?`,
  String.raw`SELECT a, b, c FROM t WHERE b LIKE 'x' ESCAPE '\' AND a = ? AND c <> ''`,
])('finds the one parameter of %s', (PERENNIAL_USER_QUERY) => {
  expect(new Settings({ PERENNIAL_USER_QUERY }).userQueries?.user).toEqual({
    sql: PERENNIAL_USER_QUERY,
    values: ['username'],
  });
});

it('finds named values outside quotes and comments, any number of times', () => {
  const PERENNIAL_USER_QUERY = `SELECT ':client_id', @n:=1 /* :a */ FROM u WHERE :username IN (a, :username) AND t=:param.tenant-id AND :client_id='x';`;
  expect(new Settings({ PERENNIAL_USER_QUERY }).userQueries?.user).toEqual({
    sql: `SELECT ':client_id', @n:=1 /* :a */ FROM u WHERE ? IN (a, ?) AND t=? AND ?='x'`,
    values: ['username', 'username', { parameter: 'tenant-id' }, 'client_id'],
  });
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

it('gives a request half a minute to arrive', () => {
  expect(new Settings({}).requestTimeoutSeconds).toBe(30);
});

it.each([
  'read,write',
  'read，write',
  '" read, write "',
  '["read","write"]',
  "'[read, write]'",
  '“read”,“write”',
  'read\n  write\n',
  '\u200bread,write\u202c',
])('reads the list %j', (list) => {
  expect(new Settings({ PERENNIAL_REGISTRATION_SCOPES: list }).registration.scopes).toEqual([
    'read',
    'write',
  ]);
});

it('reads a pasted value without what came along unseen', () => {
  const { port, trustedProxies } = new Settings({
    PORT: '\u200e9000\u200b',
    PERENNIAL_TRUST_PROXY: '10.0.0.0/8，::1,',
  });
  expect([port, trustedProxies]).toEqual([9000, ['10.0.0.0/8', '::1']]);
});

it('refuses scopes with semicolons between them', () => {
  expect(() => new Settings({ PERENNIAL_REGISTRATION_SCOPES: 'read;write' })).toThrow(
    /commas, not by spaces or semicolons/,
  );
});
