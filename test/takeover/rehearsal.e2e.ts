import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatReport } from '@perennial/fronts/takeover';
import { examine } from '../adoption/installations';
import { JWT_STORE, keySettings, setupOf, statelessDatabase } from '../jwt/installation';
import type { TestDatabase } from '../support/database';
import { scratchFolder } from '../support/helpers';
import { cli } from '../support/process';
import { createSpringDatabase, USER_QUERIES } from '../support/spring-database';

let database: TestDatabase;
beforeAll(async () => void (database = await createSpringDatabase()));

const REHEARSED = /^(tokens_would|users_|fields_would|other_key)/;
const rolesAnd = (more: string) => ({
  PERENNIAL_USER_AUTHORITIES_QUERY: `SELECT authority FROM authorities WHERE username = :username UNION ${more}`,
});
const attributes = (columns: string) => ({
  PERENNIAL_USER_ATTRIBUTES_QUERY: `SELECT ${columns} FROM users WHERE username = ? AND username = 'shopkeeper'`,
});

async function rehearse(settings = {}) {
  const report = await examine(database, { ...USER_QUERIES, ...settings });
  const findings = report.findings.filter(({ code }) => REHEARSED.test(code));
  const messages = (wanted: string) =>
    findings
      .filter(({ code }) => code === wanted)
      .map(({ message }) => message)
      .join('\n');
  const isReady = formatReport(report).split('\n').at(-1)!.startsWith('Ready');
  return { report, findings, messages, verdict: [[...new Set(findings.map(({ code }) => code))], isReady] };
}

it('is ready where the queries give what Spring stored', async () => {
  const { report, verdict } = await rehearse(attributes('1042 AS id'));
  const { tokens, alike } = report.summary.rehearsal;
  expect([verdict, tokens > 5, alike]).toEqual([[[], true], true, tokens]);
});

it.each([
  [
    'every token would gain',
    rolesAnd("SELECT 'ROLE_ROOT'"),
    'tokens_would_gain_authorities',
    /: ROLE_ROOT\./,
    false,
  ],
  [
    "one client's tokens would gain",
    rolesAnd("SELECT 'ROLE_ROOT' FROM users WHERE :client_id = 'mobile'"),
    'tokens_would_gain_authorities',
    /ROLE_ROOT/,
    false,
  ],
  [
    'one user was promoted',
    rolesAnd("SELECT 'ROLE_ROOT' FROM users WHERE :username = 'shopkeeper'"),
    'tokens_would_gain_authorities',
    /^1 of .*users: shopkeeper\.$/m,
    true,
  ],
  [
    "one token would get a namesake's id",
    attributes('1 AS id'),
    'tokens_would_change_hands',
    /id: id\. Their users: shopkeeper\./,
    false,
  ],
  [
    'all would lose',
    { PERENNIAL_USER_AUTHORITIES_QUERY: "SELECT '' FROM users WHERE username = ?" },
    'tokens_would_lose_authorities',
    /ROLE_USER/,
    false,
  ],
  [
    'nobody is found',
    { PERENNIAL_USER_QUERY: 'SELECT username, password, 1 FROM users WHERE password = ?' },
    'users_not_found',
    /alice/,
    false,
  ],
  [
    'enabled is the wrong way round',
    { PERENNIAL_USER_QUERY: 'SELECT username, password, 1 - enabled FROM users WHERE username = ?' },
    'users_disabled',
    /alice/,
    false,
  ],
  [
    'fields of the principal differ',
    { ...attributes("1042 AS id, 'SILVER' AS tier"), PERENNIAL_PRINCIPAL_CLASS: 'com.example.shop.ShopUser' },
    'fields_would_differ',
    /principal\.age/,
    true,
  ],
])('says so where %s', async (_name, settings, code, message, isReady) => {
  const { report, verdict, messages } = await rehearse(settings);
  expect([verdict, report.ok]).toEqual([[[code], isReady], true]);
  expect(messages(code)).toMatch(message);
  expect(messages(code)).not.toMatch(/GOLD|SILVER|1042/);
});

it('is not ready if one user would have only the roles of another', async () => {
  const PERENNIAL_USER_AUTHORITIES_QUERY =
    "SELECT CASE username WHEN 'shopkeeper' THEN 'ROLE_ROOT' ELSE authority END FROM authorities WHERE username = ?";
  expect((await rehearse({ PERENNIAL_USER_AUTHORITIES_QUERY })).verdict).toEqual([
    ['tokens_would_gain_authorities', 'tokens_would_lose_authorities'],
    false,
  ]);
});

it('reports a user source that throws, without its words, and a registry that could not reach us', async () => {
  const file = join(scratchFolder(), 'extensions.js');
  writeFileSync(file, "exports.userSource = { findUser() { throw new Error('GET /users?key=hunter2') } };");
  const report = await examine(database, {
    PERENNIAL_EXTENSIONS: file,
    PERENNIAL_REGISTRY_URL: 'nacos://registry.invalid/auth',
  });
  expect(report.codes).toEqual(expect.arrayContaining(['user_source_failed', 'cannot_register']));
  expect(JSON.stringify(report)).not.toContain('hunter2');
});

it('notices the keys of another generator in the table', async () => {
  await database.query(
    "UPDATE oauth_access_token SET authentication_id = token_id WHERE client_id = 'mobile'",
  );
  const { findings, verdict } = await rehearse();
  expect([verdict, findings.map(({ client_id }) => client_id)]).toEqual([
    [['other_key_generator'], false],
    ['mobile'],
  ]);
});

it('rehearses the JWTs of a file, where Spring stores none', async () => {
  const setup = setupOf('rsa-pem');
  const stateless = await statelessDatabase();
  const settings = {
    ...USER_QUERIES,
    ...JWT_STORE,
    ...keySettings(setup),
    ...rolesAnd("SELECT 'ROLE_ROOT'"),
  };
  const file = join(scratchFolder(), 'answers.json');
  writeFileSync(file, JSON.stringify(setup.runs[0].grants.map(({ response }) => response.body)));
  const { stdout } = await cli(stateless, ['doctor', '--tokens', file], settings);
  expect((await examine(stateless, settings)).codes).toContain('nothing_to_rehearse');
  expect(stdout).toMatch(/\(!\) .*would gain authorities at a refresh: ROLE_ROOT/);
  expect(stdout).toContain('(!) PERENNIAL_JWT_KEY_ID is unset');
  expect(stdout).not.toMatch(/eyJ|Ready/);
});
