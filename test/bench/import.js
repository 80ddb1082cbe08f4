import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { basic } from './connection.js';
import { createDatabase, getToken, registerClients } from './data.js';
import { command, moreSettings, startPerennial } from './programs.js';
import { PASSWORD, USER_NAMES } from './users.js';

const MANY = Number(process.env.BENCH_USERS ?? 10_000);
const PAUSE_MS = 20;
const folder = mkdtempSync(join(tmpdir(), 'perennial-'));
process.on('exit', () => rmSync(folder, { recursive: true }));
process.on('SIGTERM', () => process.exit(1));
// So that a login's time is mostly what it waits.
moreSettings.PERENNIAL_BCRYPT_COST = '4';

function fileOf(prefix, { department = 'Sales', enabled = true, hash = `$2a$10$${'a'.repeat(53)}` }) {
  const rowOf = (_, index) =>
    `${prefix}-${index},"ROLE_USER,${department}",${hash},${prefix}${index},${enabled},Person ${index},${prefix}-${index}@example.com,${department}`;
  const header = 'username,authorities,password_hash,sub,enabled,name,email,department';
  return [header, ...Array.from({ length: MANY }, rowOf)].join('\r\n');
}

/** Sends one request after another until the work is done. Gives the longest that one took. */
async function longestDuring(work, send) {
  let [longest, isDone] = [0, false];
  void work.finally(() => (isDone = true)).catch(() => undefined);
  while (!isDone) {
    const start = performance.now();
    const response = await send();
    const body = await response.text();
    if (!response.ok) throw new Error(`${response.url} answered ${body}`);
    longest = Math.max(longest, performance.now() - start);
    await sleep(PAUSE_MS);
  }
  return longest.toFixed(0);
}

async function measure(engine, databaseUrl) {
  const server = await startPerennial(databaseUrl);
  await registerClients(server);
  const post = (path, form) =>
    fetch(server.url + path, {
      method: 'POST',
      headers: { authorization: basic('rotating') },
      body: new URLSearchParams(form),
    });
  const token = await getToken(`${server.url}/oauth/token`, 'app');
  const authorization = `Bearer ${await getToken(`${server.url}/oauth/token`, 'perennial-admin')}`;
  const ways = {
    async API(body, hasLinks) {
      const url = `${server.url}/admin/users/import${hasLinks ? '?links=csv' : ''}`;
      const response = await fetch(url, { method: 'POST', headers: { authorization }, body });
      const answer = await response.text();
      if (!response.ok || answer.includes('"warning"')) throw new Error(answer.slice(0, 500));
    },
    command(body, hasLinks) {
      writeFileSync(join(folder, 'users.csv'), body);
      const options = hasLinks ? ['--links', join(folder, `${engine}-links.csv`)] : [];
      return command(databaseUrl, 'users', 'import', join(folder, 'users.csv'), ...options);
    },
  };
  const time = async (label, start) => {
    const startedAt = performance.now();
    const work = start().then(() => (performance.now() - startedAt) / 1000);
    const [seconds, login, check] = await Promise.all([
      work,
      longestDuring(work, () =>
        post('/oauth/token', { grant_type: 'password', username: USER_NAMES[0], password: PASSWORD }),
      ),
      longestDuring(work, () => post('/oauth/check_token', { token })),
    ]);
    console.log(`${engine}, ${label}: ${seconds.toFixed(1)} s; longest login ${login} ms, check ${check} ms`);
  };
  await time('no import', () => sleep(3000));
  for (const [way, run] of Object.entries(ways))
    for (const [label, file, hasLinks] of [
      ['new users', fileOf(way, {})],
      ['the same again', fileOf(way, {})],
      ['all changed', fileOf(way, { department: 'Support' })],
      ['all disabled', fileOf(way, { department: 'Support', enabled: false })],
      ['new users with links', fileOf(`${way}-invited`, { hash: '' }), true],
    ])
      await time(`by ${way}, ${label}`, () => run(file, hasLinks));
  await server.stop();
}

await measure('SQLite', `sqlite:${join(folder, 'perennial.sqlite')}`);
await measure('MySQL', await createDatabase('bench_import'));
