import { createDatabase, createSpringDatabase, getToken, registerClients, tokenValue } from './data.js';
import {
  alternate,
  CONNECTIONS,
  floodWithWrongSecrets,
  median,
  printRates,
  ROUNDS,
  SECONDS,
} from './load.js';
import { command, startPeer, startPerennial } from './programs.js';

const TOKENS = 10_000;

const databaseUrl = await createSpringDatabase('bench_perennial', TOKENS);
await command(databaseUrl, 'migrate');
const perennial = await startPerennial(databaseUrl);
await registerClients(perennial);

const peer = await startPeer(await createDatabase('bench_peer'));
const peerTokens = [];
while (peerTokens.length < TOKENS)
  peerTokens.push(
    ...(await Promise.all(Array.from({ length: 20 }, () => getToken(`${peer.url}/token`, 'app')))),
  );

const lookUps = {
  bodies: Array.from({ length: TOKENS }, (_, index) => `token=${tokenValue(index)}`),
  expects: '"active":true',
};
const grants = { bodies: ['grant_type=client_credentials&scope=read'], expects: '"access_token"' };
const checkToken = { ...lookUps, url: `${perennial.url}/oauth/check_token` };

const results = await alternate({
  // With this hint it makes its fewest look-ups: two, one for each kind of access token.
  'peer introspection': {
    ...lookUps,
    url: `${peer.url}/token/introspection`,
    bodies: peerTokens.map((token) => `token=${token}&token_type_hint=access_token`),
  },
  check_token: checkToken,
  introspection: { ...lookUps, url: `${perennial.url}/oauth/introspect` },
  'peer client_credentials': { ...grants, url: `${peer.url}/token` },
  'token, stored one returned': { ...grants, url: `${perennial.url}/oauth/token` },
  'token, new one stored': { ...grants, url: `${perennial.url}/oauth/token`, client: 'fresh' },
  'check_token in a flood of wrong secrets': {
    ...checkToken,
    during: () => floodWithWrongSecrets(`${perennial.url}/oauth/token`),
  },
});

console.log(`Medians of ${ROUNDS} rounds of ${SECONDS} s, ${CONNECTIONS} connections\n`);
printRates(results, {
  check_token: 'peer introspection',
  introspection: 'peer introspection',
  'token, stored one returned': 'peer client_credentials',
  'token, new one stored': 'peer client_credentials',
  'check_token in a flood of wrong secrets': 'check_token',
});
console.log(
  `\nPeak memory: Perennial ${perennial.peakMegabytes().toFixed(0)} MB, peer ${peer.peakMegabytes().toFixed(0)} MB`,
);
await Promise.all([perennial.stop(), peer.stop()]);

const starts = [];
for (let round = 0; round < ROUNDS; round++) {
  const server = await startPerennial(databaseUrl);
  starts.push(server.secondsToReady);
  await server.stop();
}
console.log(`Start to ready: ${median(starts).toFixed(2)} s`);
