import { casesOf, peerCases, TOKENS } from './cases.js';
import { createSpringDatabase, fillRedis, registerClients } from './data.js';
import { alternate, printRates } from './load.js';
import { command, moreSettings, startPerennial } from './programs.js';

const { BENCH_REDIS_URL } = process.env;
const databaseUrl = await createSpringDatabase('bench_redis', 0);
Object.assign(moreSettings, { PERENNIAL_TOKEN_STORE: 'redis', PERENNIAL_REDIS_URL: BENCH_REDIS_URL });
await fillRedis(TOKENS);
await command(databaseUrl, 'migrate');
const server = await startPerennial(databaseUrl);
await registerClients(server);
const [ours, peer] = [await casesOf(server), await peerCases(BENCH_REDIS_URL)];

const runs = await alternate({
  'peer: introspection': peer.introspection,
  introspection: ours.introspection,
  'peer: refresh': peer.refresh,
  refresh: ours.refresh,
});
printRates(runs, { introspection: 'peer: introspection', refresh: 'peer: refresh' });
await Promise.all([server.stop(), peer.server.stop()]);
