import mysql from 'mysql2/promise';
import { peerCases, perennialCases } from './cases.js';
import { createDatabase } from './data.js';
import { measure } from './load.js';

const sides = {
  Perennial: await perennialCases('bench_perennial'),
  peer: await peerCases(await createDatabase('bench_peer')),
};
const database = await mysql.createConnection(process.env.BENCH_MYSQL_URL);
await database.query("SET GLOBAL innodb_monitor_enable = 'trx_rw_commits'");

/** By the database server's own count. BEGIN and COMMIT are statements too. */
async function totals() {
  const [[questions]] = await database.query("SHOW GLOBAL STATUS LIKE 'Questions'");
  const [[commits]] = await database.query(
    "SELECT count FROM information_schema.innodb_metrics WHERE name = 'trx_rw_commits'",
  );
  return [Number(questions.Value), Number(commits.count)];
}

async function perRequest(load) {
  await measure(load, 1);
  const before = await totals();
  const { count } = await measure(load, 3);
  return (await totals()).map((total, index) => ((total - before[index]) / count).toFixed(2)).join(', ');
}

const alone = (load) => ({ ...load, connections: 1, users: load.users?.slice(0, 1) });

console.log('Statements, commits\n| Case | Alone | Under load | Peer |\n| --- | --- | --- | --- |');
for (const name of ['introspection', 'newToken', 'jwt', 'refresh', 'signIn']) {
  const [ours, theirs] = [sides.Perennial[name], sides.peer[name]];
  console.log(
    `| ${name} | ${await perRequest(alone(ours))} | ${await perRequest(ours)} | ${await perRequest(theirs)} |`,
  );
}
await Promise.all([database.end(), ...Object.values(sides).map(({ server }) => server.stop())]);
