import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { basic, Connection } from './connection.js';

export const CONNECTIONS = 32;
export const SECONDS = Number(process.env.BENCH_SECONDS ?? 5);
export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);
const ONLY = new RegExp(process.env.BENCH_CASES ?? '');

const folder = mkdtempSync(join(tmpdir(), 'bench-'));
process.on('exit', () => rmSync(folder, { recursive: true }));
let files = 0;

export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

/** The bodies are sent in turn, so no two connections ask for the same token at once. */
async function byWrk({ url, client = 'app', bodies, expects, connections = CONNECTIONS }, seconds) {
  const file = join(folder, String(files++));
  writeFileSync(file, bodies.join('\n'));
  const options = [
    '-t1',
    `-c${connections}`,
    `-d${seconds}s`,
    '--timeout=10s',
    '-s',
    join(import.meta.dirname, 'post.lua'),
  ];
  const { stdout } = await promisify(execFile)('wrk', [...options, url, '--', file, basic(client), expects]);
  const { failed, ...result } = JSON.parse(stdout.trim().split('\n').at(-1));
  if (failed > 0) throw new Error(`${url}: ${failed} answers failed, or lacked ${expects}`);
  return result;
}

async function byUsers({ users, step }, seconds) {
  const [start, latencies] = [performance.now(), []];
  const work = async (user) => {
    for (let before = start; before < start + seconds * 1000; before = performance.now()) {
      await step(user);
      latencies.push(performance.now() - before);
    }
    user.connection.close();
  };
  await Promise.all(users.map(work));
  const rate = latencies.length / ((performance.now() - start) / 1000);
  return {
    rate,
    count: latencies.length,
    p99: latencies.sort((a, b) => a - b)[Math.floor(latencies.length * 0.99)],
  };
}

/** `beside` is a load that runs at the same time, and is not measured. */
export async function measure({ beside, ...load }, seconds = SECONDS) {
  const [result] = await Promise.all([
    (load.users ? byUsers : byWrk)(load, seconds),
    beside && measure(beside, seconds),
  ]);
  return result;
}

/** Warms each case up, then runs them in turn, round after round, so that noise falls on all alike. */
export async function alternate(cases) {
  const chosen = Object.entries(cases).filter(([name]) => ONLY.test(name));
  const runs = Object.fromEntries(chosen.map(([name]) => [name, []]));
  for (let round = 0; round <= ROUNDS; round++) {
    for (const [name, load] of chosen) {
      const result = await measure(load);
      if (round > 0) runs[name].push(result);
    }
  }
  return runs;
}

/** A different wrong secret with every request. */
export function wrongSecrets(url) {
  let guess = 0;
  return {
    users: Array.from({ length: CONNECTIONS }, () => ({ connection: new Connection(url) })),
    step: ({ connection }) =>
      connection.post('/oauth/token', 'grant_type=client_credentials', basic('app', `guess-${guess++}`)),
  };
}

/** A ratio is that of the medians, with the lowest and highest of the rounds. */
export function printRates(runs, baselines) {
  const whole = (value) => Math.round(value).toLocaleString('en');
  const range = (values, format) => `(${format(Math.min(...values))} to ${format(Math.max(...values))})`;
  const ratesOf = (name) => runs[name]?.map(({ rate }) => rate);
  console.log('| Case | A second | p99, ms | Ratio |\n| --- | --- | --- | --- |');
  for (const [name, results] of Object.entries(runs)) {
    const [rates, others] = [ratesOf(name), ratesOf(baselines[name])];
    const ratios = others && rates.map((rate, round) => rate / others[round]);
    const ratio = others
      ? `${(median(rates) / median(others)).toFixed(2)} ${range(ratios, (value) => value.toFixed(2))} × ${baselines[name]}`
      : '';
    console.log(
      `| ${name} | ${whole(median(rates))} ${range(rates, whole)} | ${median(results.map(({ p99 }) => p99)).toFixed(1)} | ${ratio} |`,
    );
  }
}
