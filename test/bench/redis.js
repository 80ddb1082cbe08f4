import { Redis } from 'ioredis';
import { adminOf, createSpringDatabase, fillRedis, registerClients, timeAdmin } from './data.js';
import { moreSettings, startPerennial, timeCommand } from './programs.js';

const COUNT = Number(process.env.BENCH_TOKENS ?? 500_000);
const redis = new Redis(process.env.BENCH_REDIS_URL, { protocol: 2 });

const memory = async () => /used_memory_human:(\S+)/.exec(await redis.info('memory'))[1];

async function timeLists(admin, user) {
  const { next_cursor } = await timeAdmin(admin, 'GET', '/tokens');
  await timeAdmin(admin, 'GET', `/tokens?cursor=${next_cursor}`, '/tokens?cursor=…');
  for (const path of ['/tokens?client_id=app', `/tokens?user_name=${user}`, '/refresh-tokens']) {
    if ((await timeAdmin(admin, 'GET', path)).items.length === 0) throw new Error(`${path} is empty`);
  }
  await timeAdmin(admin, 'GET', '/overview');
}

const databaseUrl = await createSpringDatabase('bench_redis', 0);
await timeCommand(databaseUrl, 'migrate');
Object.assign(moreSettings, {
  PERENNIAL_TOKEN_STORE: 'redis',
  PERENNIAL_REDIS_URL: process.env.BENCH_REDIS_URL,
});
await fillRedis(COUNT);
console.log(`Redis has ${await redis.dbsize()} keys in ${await memory()}`);
await redis.slowlog('RESET');

console.log('Before the tokens are indexed:');
let server = await startPerennial(databaseUrl);
await registerClients(server);
await timeLists(await adminOf(server), 'user-4');
await server.stop();

await timeCommand(databaseUrl, 'doctor');
await timeCommand(databaseUrl, 'migrate');
await timeCommand(databaseUrl, 'purge');
console.log(`With our indexes, Redis has ${await memory()}`);

server = await startPerennial(databaseUrl);
const admin = await adminOf(server);
await timeLists(admin, 'user-5');
// The first waits for the scans of the start.
for (const user of ['user-1', 'user-2']) await timeAdmin(admin, 'DELETE', `/tokens?user_name=${user}`);
await server.stop();

const slow = (await redis.slowlog('GET', 128)).map(([, , microseconds, [name]]) => [
  microseconds / 1000,
  name,
]);
console.log('Slowest commands over 10 ms:', slow.sort(([a], [b]) => b - a).slice(0, 3));
redis.disconnect();
