import { perennialCases } from './cases.js';
import { measure } from './load.js';
import { moreSettings } from './programs.js';

const MINUTES = Number(process.env.BENCH_MINUTES ?? 10);

moreSettings.PERENNIAL_PURGE_INTERVAL_SECONDS = '60';
const cases = await perennialCases('bench_perennial');
const some = (load, from, to) => ({ ...load, users: load.users.slice(from, to) });
const loads = [
  ...[cases.introspection, cases.storedToken, cases.newToken, cases.jwt].map((load) => ({
    ...load,
    connections: 8,
  })),
  some(cases.refresh, 0, 16),
  some(cases.signIn, 16, 30),
  some(cases.password, 30),
];

for (let minute = 1; minute <= MINUTES; minute++) {
  const results = await Promise.all(loads.map((load) => measure(load, 60)));
  const rate = results.reduce((sum, each) => sum + each.rate, 0);
  console.log(
    `Minute ${minute}: ${rate.toFixed(0)} a second, peak memory ${cases.server.peakMegabytes().toFixed(0)} MB`,
  );
}
await cases.server.stop();
