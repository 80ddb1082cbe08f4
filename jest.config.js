const { existsSync } = require('node:fs');
const { delimiter, join } = require('node:path');

const chromium = ['chromium', 'chromium-browser', 'google-chrome']
  .flatMap((name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name)))
  .find((path) => existsSync(path));
if (!chromium && process.env.CI) throw new Error('The browser tests need chromium on PATH');
if (!chromium) console.warn('Skipping the browser tests: there is no chromium on PATH.');

const shared = {
  testEnvironment: 'node',
  transform: { '\\.[jt]s$': ['ts-jest', { tsconfig: { allowJs: true, declaration: false } }] },
  // These ship only as ES modules.
  transformIgnorePatterns: ['/node_modules/(?!openid-client|oauth4webapi|jose)', '<rootDir>/dist/'],
  moduleNameMapper: {
    '^@perennial/migrations$': '<rootDir>/migrations',
    '^@perennial/(.*)$': '<rootDir>/libs/$1',
    '^perennial-oauth$': '<rootDir>/apps/server',
    '^perennial-oauth/(.*)$': '<rootDir>/libs/$1',
  },
  modulePathIgnorePatterns: ['<rootDir>/dist', '<rootDir>/test/bench'],
};

/** End-to-end tests run once for each engine; those named *.mysql.e2e.ts only where there is a MySQL server. */
const engine = (name, url) => ({
  ...shared,
  displayName: name,
  testMatch: ['<rootDir>/test/**/*.e2e.ts'],
  testPathIgnorePatterns: [...(url ? [] : ['\\.mysql\\.e2e\\.ts$']), ...(chromium ? [] : ['/test/browser/'])],
  globals: { MYSQL_SERVER_URL: url ?? '', CHROMIUM: chromium ?? '' },
  setupFilesAfterEnv: ['<rootDir>/test/support/clean-up.ts'],
});

const servers = Object.entries({
  mariadb: process.env.TEST_MARIADB_URL,
  mysql: process.env.TEST_MYSQL_URL,
}).filter(([, url]) => url);

module.exports = {
  testTimeout: 60_000,
  maxWorkers: 2,
  workerIdleMemoryLimit: '1200MB',
  projects: [
    { ...shared, displayName: 'unit', testMatch: ['<rootDir>/{apps,libs,migrations}/**/*.spec.ts'] },
    engine('sqlite'),
    ...servers.map(([name, url]) => engine(name, url)),
    ...(process.env.TEST_GALERA_URLS
      ? [
          {
            ...engine('galera', process.env.TEST_GALERA_URLS.split(' ')[0]),
            testMatch: ['<rootDir>/test/**/*.galera.ts'],
          },
        ]
      : []),
  ],
};
