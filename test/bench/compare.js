import { peerCases, perennialCases } from './cases.js';
import { createDatabase } from './data.js';
import { alternate, CONNECTIONS, median, printRates, ROUNDS, SECONDS } from './load.js';
import { startPerennial } from './programs.js';

const NAMES = {
  introspection: 'introspection',
  newToken: 'client_credentials, new token stored',
  refresh: 'refresh with rotation',
  signIn: 'authorization and code exchange',
  jwt: 'RS256 JWT',
};

const ours = await perennialCases('bench_perennial');
const peer = await peerCases(await createDatabase('bench_peer'));

const pairs = Object.entries(NAMES).flatMap(([key, name]) => [
  [`peer: ${name}`, peer[key]],
  [name, ours[key]],
]);
const runs = await alternate({
  ...Object.fromEntries(pairs),
  'client_credentials, stored token returned': ours.storedToken,
});

console.log(`Medians of ${ROUNDS} rounds of ${SECONDS} s, ${CONNECTIONS} connections\n`);
printRates(runs, {
  ...Object.fromEntries(Object.values(NAMES).map((name) => [name, `peer: ${name}`])),
  'client_credentials, stored token returned': `peer: ${NAMES.newToken}`,
});
const [own, theirs] = [ours, peer].map(({ server }) => server.peakMegabytes().toFixed(0));
console.log(`\nPeak memory: Perennial ${own} MB, peer ${theirs} MB`);
await Promise.all([ours.server.stop(), peer.server.stop()]);

const starts = [];
for (let round = 0; round < ROUNDS; round++) {
  const server = await startPerennial(ours.databaseUrl);
  starts.push(server.secondsToReady);
  await server.stop();
}
console.log(`Start to ready: ${median(starts).toFixed(2)} s`);
