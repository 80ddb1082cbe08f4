const { existsSync } = require('node:fs');
const { delimiter, join } = require('node:path');

/** The path of a program that some tests need. CI must have it. */
function program(tests, ...names) {
  const found = names
    .flatMap((name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name)))
    .find((path) => existsSync(path));
  if (!found && process.env.CI) throw new Error(`The ${tests} tests need ${names[0]} on PATH`);
  if (!found) console.warn(`Skipping the ${tests} tests: there is no ${names[0]} on PATH.`);
  return found;
}

const chromium = program('browser', 'chromium', 'chromium-browser', 'google-chrome');
const oathtool = program('second-factor', 'oathtool');
const redis = program('Redis', 'redis-server');

const shared = {
  testEnvironment: 'node',
  transform: {
    '\\.ts$': ['ts-jest', { tsconfig: { declaration: false } }],
    '\\.js$': '<rootDir>/test/support/es-modules.js',
  },
  // These ship only as ES modules.
  transformIgnorePatterns: [
    '/node_modules/(?!openid-client|oauth4webapi|jose|request-filtering-agent)',
    '<rootDir>/dist/',
  ],
  moduleNameMapper: {
    '^@perennial/migrations$': '<rootDir>/migrations',
    '^@perennial/(.*)$': '<rootDir>/libs/$1',
    '^perennial-oauth$': '<rootDir>/apps/server',
    '^perennial-oauth/(.*)$': '<rootDir>/libs/sdk/$1',
  },
  modulePathIgnorePatterns: ['<rootDir>/dist', '<rootDir>/test/bench'],
};

/** These do not depend on the engine, so SQLite alone runs them. A file that is not named here runs on every engine. */
const ON_ONE_ENGINE = [
  'browser/[^.]+',
  'docs/[^.]+',
  'authorize/pages',
  'authorize/redirects',
  'jwt/(guard|recordings|settings)',
  'libraries/extensions',
  'openid/(clients|conformance)',
  'redis/(?!copy)[^.]+',
  'registration/mcp',
  'resilience/strangers',
  'resilience/shutdown',
  'start/workers',
  'takeover/routes',
  'token/request-formats',
].map((name) => `/test/${name}\\.e2e\\.ts$`);
/** These start many servers, so besides SQLite only the last of the MySQL servers runs them. */
const ON_ONE_SERVER = [
  'account/[^.]+',
  'admin/(access|large-revocations|leaks|transfer)',
  'adoption/rollback',
  'jwt/keys',
  'libraries/resource-server',
  'openid/identity',
  'recordings/exchanges',
  'redis/copy',
  'registration/documents',
  'token/private-key',
  'resilience/throttling',
  'start/first-start',
  'takeover/principal',
  'upgrade/rolling',
].map((name) => `/test/${name}\\.e2e\\.ts$`);
/** As slow, but about locks, where MariaDB differs. Of the two MySQL versions, only the newest runs them. */
const ON_ONE_MYSQL = ['adoption/commands', 'openid/logout', 'resilience/instances'].map(
  (name) => `/test/${name}\\.e2e\\.ts$`,
);
/** These look at no token table, so they run once more with the tokens in Redis. */
const ALSO_ON_REDIS =
  '{token/refresh,token/resources,authorize/account,authorize/codes,admin/leaks,admin/users-and-audit,browser/console}.e2e.ts';
const ON_MYSQL = '\\.mysql\\.e2e\\.ts$';
const ON_OWN_SERVERS = '\\.servers\\.e2e\\.ts$';

const endToEnd = (displayName, { files = '*.e2e.ts', except = [], url = '', setUp = [] }) => ({
  ...shared,
  displayName,
  testMatch: [`<rootDir>/test/**/${files}`],
  testPathIgnorePatterns: [
    ...except,
    ...(chromium ? [] : ['/test/browser/']),
    ...(oathtool
      ? []
      : ['/test/account/(password|second-factor)', '/test/browser/(account|console-screens)']),
    ...(redis ? [] : ['/test/redis/']),
  ],
  globals: { MYSQL_SERVER_URL: url, CHROMIUM: chromium ?? '' },
  setupFilesAfterEnv: ['<rootDir>/test/support/clean-up.ts', ...setUp],
});

const { TEST_MARIADB_URL, TEST_MYSQL_URL, TEST_MYSQL9_URL, TEST_PRIVATE_SERVERS, TEST_GALERA_URLS } =
  process.env;
const servers = Object.entries({
  mariadb: TEST_MARIADB_URL,
  mysql: TEST_MYSQL_URL,
  mysql9: TEST_MYSQL9_URL,
}).filter(([, url]) => url);

const leftToOthers = (name) => [
  ...(name === servers.at(-1)[0] ? [] : ON_ONE_SERVER),
  ...(name === 'mysql' && TEST_MYSQL9_URL ? ON_ONE_MYSQL : []),
];

if (!TEST_GALERA_URLS) {
  if (!servers.length)
    console.warn(
      'Skipping *.mysql.e2e.ts: none of TEST_MARIADB_URL, TEST_MYSQL_URL and TEST_MYSQL9_URL is set.',
    );
  if (!TEST_PRIVATE_SERVERS) console.warn('Skipping *.servers.e2e.ts: TEST_PRIVATE_SERVERS is not set.');
  if (!process.env.TEST_FIRST_RELEASE)
    console.warn('Skipping the rolling upgrade: TEST_FIRST_RELEASE is not set.');
}

module.exports = {
  testTimeout: 60_000,
  maxWorkers: 2,
  workerIdleMemoryLimit: '1200MB',
  projects: [
    { ...shared, displayName: 'unit', testMatch: ['<rootDir>/{apps,libs,migrations}/**/*.spec.ts'] },
    endToEnd('sqlite', { except: [ON_MYSQL, ON_OWN_SERVERS] }),
    ...servers.map(([name, url]) =>
      endToEnd(name, { except: [...ON_ONE_ENGINE, ON_OWN_SERVERS, ...leftToOthers(name)], url }),
    ),
    redis && endToEnd('redis', { files: ALSO_ON_REDIS, setUp: ['<rootDir>/test/support/on-redis.ts'] }),
    TEST_PRIVATE_SERVERS && endToEnd('servers', { files: '*.servers.e2e.ts' }),
    TEST_GALERA_URLS && endToEnd('galera', { files: '*.galera.ts', url: TEST_GALERA_URLS.split(' ')[0] }),
  ].filter(Boolean),
};
