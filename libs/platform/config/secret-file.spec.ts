import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadEnvironment, Settings } from '.';

const folder = mkdtempSync(join(tmpdir(), 'perennial-'));
afterAll(() => rmSync(folder, { recursive: true }));

let files = 0;
function fileWith(content: string | Buffer) {
  const path = join(folder, String(files++));
  writeFileSync(path, content);
  return path;
}

const GIVEN = {
  DATABASE_URL: 'mysql://db.example/oauth',
  PERENNIAL_DATABASE_USER: 'app',
  PERENNIAL_DATABASE_PASSWORD: ' one ',
  PERENNIAL_USER_DATABASE_URL: 'mysql://db.example/people',
  PERENNIAL_USER_DATABASE_USER: 'reader',
  PERENNIAL_USER_DATABASE_PASSWORD: 'two',
  PERENNIAL_REDIS_URL: 'redis://cache.example',
  PERENNIAL_REDIS_PASSWORD: 'three',
  PERENNIAL_REGISTRY_URL: 'nacos://nacos@registry.example/auth',
  PERENNIAL_REGISTRY_PASSWORD: 'four',
  PERENNIAL_FALLBACK_URL: 'http://old.example',
  PERENNIAL_ISSUER: 'https://auth.example',
  PERENNIAL_ADMIN_CLIENT_SECRET: 'five',
  PERENNIAL_ENCRYPTION_KEY: '密钥 six',
  PERENNIAL_OLD_ENCRYPTION_KEY: 'seven',
  PERENNIAL_JWT_KEYSTORE_PASSWORD: 'eight',
  PERENNIAL_JWT_KEY_PASSWORD: 'nine',
};
const ALL = {
  ...GIVEN,
  PERENNIAL_USER_QUERY: 'SELECT a, b, c FROM users WHERE a = ?',
  PERENNIAL_JWT_KEY_FILE: fileWith(Buffer.from([0xfe, 0xed, 0xfe, 0xed, 0])),
};

describe.each(Object.entries(GIVEN))('%s', (name, value) => {
  it('is the same from a file, also beside a blank value', () => {
    for (const blank of [undefined, '', ' '])
      expect(new Settings({ ...ALL, [name]: blank, [`${name}_FILE`]: fileWith(value) })).toEqual(
        new Settings(ALL),
      );
  });

  it('is refused in both forms at once', () => {
    expect(() => new Settings({ ...ALL, [`${name}_FILE`]: fileWith(value) })).toThrow(
      `${name} and ${name}_FILE are both set`,
    );
  });
});

it('takes a blank path for none', () => {
  expect(new Settings({ ...ALL, PERENNIAL_ENCRYPTION_KEY_FILE: ' ' })).toEqual(new Settings(ALL));
});

it.each([
  ['a line break', 'sqlite:数据.db\n'],
  ['CRLF and a byte-order mark', '\ufeffsqlite:数据.db\r\n'],
  ['UTF-16', Buffer.from('\ufeffsqlite:数据.db\r\n', 'utf16le')],
  ['big-endian UTF-16', Buffer.from('\ufeffsqlite:数据.db', 'utf16le').swap16()],
])('reads a file with %s', (_, content) => {
  expect(new Settings({ DATABASE_URL_FILE: fileWith(content) }).database).toEqual({
    dialect: 'sqlite',
    path: '数据.db',
  });
});

it.each([
  ['an empty file', fileWith('')],
  ['an empty file', fileWith('\ufeff \r\n')],
  ['a file that does not exist', 'hunter2'],
  ['a file that cannot be read \\(ENOTDIR\\)', join(fileWith('x'), 'hunter2')],
  ['a folder', folder],
  ['a pipe or a device', '/dev/null'],
  ['a file of over 64 KB', fileWith('hunter2'.repeat(10_000))],
  ['a file that is neither UTF-8 nor UTF-16', fileWith(Buffer.from('hunter2\xe9', 'latin1'))],
])('refuses %s', (problem, path) => {
  expect(() => new Settings({ PERENNIAL_ENCRYPTION_KEY_FILE: path })).toThrow(
    new RegExp(`^(?!.*hunter2)PERENNIAL_ENCRYPTION_KEY_FILE names ${problem}`),
  );
});

it('refuses a URL with more lines after it', () => {
  expect(() => new Settings({ DATABASE_URL_FILE: fileWith('sqlite:a.db\n# the old one\n') })).toThrow(
    'DATABASE_URL_FILE names a file of several lines',
  );
});

it('does not skip a line of .env that was meant to set one', () => {
  expect(() => loadEnvironment(fileWith('set DATABASE_URL_FILE=url\n'))).toThrow('DATABASE_URL_FILE=value');
});

it('reports a _FILE form that does not exist', () => {
  expect(new Settings({ PERENNIAL_BRAND_NAME_FILE: fileWith('Acme') })).toMatchObject({
    brandName: 'Perennial',
    unknownNames: ['PERENNIAL_BRAND_NAME_FILE'],
  });
});
