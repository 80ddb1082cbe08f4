import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { ADMIN, Api } from '../support/api';
import { BIN } from '../support/process';
import { baseSettings } from '../support/server';
import { awaitRecovery, probeEveryLogin } from './aftermath';
import { coverageOf } from './coverage';
import { injectFaults } from './faults';
import { History } from './history';
import { Instance } from './instance';
import { judge } from './judge';
import { Proxy } from './proxy';
import { Random } from './random';
import { report } from './report';
import type { Store } from './stores';
import { runWorkload } from './workload';

const { MODEL_SEED, MODEL_SECONDS, MODEL_BINS, MODEL_HISTORIES } = process.env;
const SEED = Number(MODEL_SEED || 1);
const SECONDS = Number(MODEL_SECONDS || 45);
const OTHER_BINS = MODEL_BINS ? MODEL_BINS.split(',').map((path) => resolve(path)) : [];

/** Only keeps a failure from hanging. */
export const TIME_LIMIT_MS = (SECONDS * 3 + 300) * 1000;

const SETTINGS = {
  PERENNIAL_DATABASE_TIMEOUT_MS: undefined,
  PERENNIAL_PURGE_INTERVAL_SECONDS: '1',
  // Requests with a secret that has just been rotated are no guesses.
  PERENNIAL_MAX_FAILURES: '1000',
};

async function startInstances(store: Store, history: History) {
  const instances: Instance[] = [];
  for (const [index, name] of ['first', 'second'].entries()) {
    const proxy = store.server && new Proxy(store.server.url);
    const settings = { ...baseSettings({ url: '' }), ...SETTINGS, ...store.settings(await proxy?.listen()) };
    instances.push(new Instance(name, OTHER_BINS[index] ?? BIN, settings, history, proxy));
  }
  // Beside an older build, the second is the newer, and has to make the tables.
  for (const instance of instances.toReversed()) await instance.start();
  return instances;
}

async function run(store: Store) {
  const history = new History();
  const instances = await startInstances(store, history);
  const adminToken = (await new Api(instances[0].url!).token(ADMIN)).body.access_token;
  const world = { instances, history, adminToken, everHeld: [] };
  const random = new Random(`${SEED} faults`);

  const stop = new AbortController();
  const faults = injectFaults({ instances, store, random }, history, SECONDS).finally(() => stop.abort());
  await Promise.all([
    runWorkload(world, SEED, stop.signal),
    faults.then(() => Promise.all(instances.map((instance) => awaitRecovery(world, instance, random)))),
  ]);
  await probeEveryLogin(world, random);
  for (const instance of instances) await instance.kill();
  return history.operations;
}

/** Runs two instances on a store under load and faults, and fails if the judge objects or had too little to judge. */
export async function checkModel(name: string, store: Store) {
  const history = await run(store);
  if (MODEL_HISTORIES) writeFileSync(join(MODEL_HISTORIES, `${name}-${SEED}.json`), JSON.stringify(history));
  const verdict = judge(history);
  const { counts, tooFew } = coverageOf(history, verdict);
  const summary = Object.entries(counts).map(([what, count]) => `${count} ${what}`);
  process.stderr.write(`Model check on ${name}, seed ${SEED}: ${summary.join(', ')}\n`);
  if (verdict.violations.length > 0) throw new Error(report(SEED, verdict.violations, history));
  expect(tooFew).toEqual([]);
}
