import { setTimeout as sleep } from 'node:timers/promises';
import mysql from 'mysql2/promise';
import { casesOf, perennialCases } from './cases.js';
import { adminOf, createSpringDatabase, registerClients, timeAdmin, tokenValue } from './data.js';
import { alternate, measure, printRates } from './load.js';
import { startPerennial, timeCommand } from './programs.js';

const MANY = Number(process.env.BENCH_TOKENS ?? 1_000_000);
const SAMPLE = 100_000;
const database = await mysql.createConnection(process.env.BENCH_MYSQL_URL);

/** What InnoDB has left to do in the background. */
async function backlog() {
  const [rows] = await database.query(
    "SHOW GLOBAL STATUS WHERE Variable_name IN ('Innodb_history_list_length', 'Innodb_buffer_pool_pages_dirty', 'Innodb_buffer_pool_pages_flushed', 'Innodb_buffer_pool_pages_free', 'Innodb_checkpoint_age')",
  );
  return Object.fromEntries(rows.map((row) => [row.Variable_name.replace('Innodb_', ''), Number(row.Value)]));
}

async function timeNewTokens(when) {
  const rates = [];
  for (let round = 0; round < 4; round++) rates.push((await measure(few.newToken)).rate.toFixed(0));
  console.log(`New tokens in the small table, ${when}: ${rates.join(', ')} a second`, await backlog());
}

const few = await perennialCases('bench_few');
await timeNewTokens('before the large one is made');
const manyUrl = await createSpringDatabase('bench_many', MANY, (index) => index % 2 === 1);
await timeCommand(manyUrl, 'doctor');
await timeCommand(manyUrl, 'migrate');
await timeNewTokens('straight after the migration');
await database.query('SET GLOBAL innodb_max_dirty_pages_pct = 0');
for (let waited = 0; waited < 300 && (await backlog()).buffer_pool_pages_dirty > 100; waited++)
  await sleep(1000);
await database.query('SET GLOBAL innodb_max_dirty_pages_pct = DEFAULT');
await timeNewTokens('once its pages are written');
await few.server.stop();

const [small, server] = [await perennialCases('bench_few'), await startPerennial(manyUrl)];
console.log(`Start to ready: ${server.secondsToReady.toFixed(2)} s`);
await registerClients(server);

const admin = await adminOf(server);
const { next_cursor } = await admin('GET', '/tokens');
const requests = [
  '/tokens',
  `/tokens?cursor=${next_cursor}`,
  '/tokens?client_id=app',
  '/tokens?client_id=app&expired=false',
  '/tokens?client_id=fresh',
  '/tokens?user_name=user-4',
  '/overview',
];
for (const path of requests) await timeAdmin(admin, 'GET', path, path.replace(next_cursor, '…'));
await timeAdmin(admin, 'DELETE', '/tokens?user_name=user-1');

// Rows lie in the order of an MD5, so any run of users is spread over the whole table.
const sample = Array.from({ length: Math.min(SAMPLE, MANY / 2) }, (_, index) => tokenValue(index * 2));
const large = await casesOf(server, sample);
const names = ['checkToken', 'refresh', 'newToken'];
const runs = {};
// One after the other, so that the small table is still small for the refreshes.
for (const name of names)
  Object.assign(runs, await alternate({ [`${name}, few`]: small[name], [`${name}, many`]: large[name] }));
printRates(runs, Object.fromEntries(names.map((name) => [`${name}, many`, `${name}, few`])));
await Promise.all([small.server.stop(), server.stop(), database.end()]);

await timeCommand(manyUrl, 'purge');
