import { setTimeout as sleep } from 'node:timers/promises';
import type { History } from './history';
import type { Instance } from './instance';
import type { Random } from './random';
import type { Store } from './stores';

interface Scene {
  victim: Instance;
  instances: Instance[];
  store: Store;
  random: Random;
  /** Aborts when the fault's time is up. */
  timeUp: AbortSignal;
}

/** Starts some trouble. The network is healed when its time is up. */
type Fault = (scene: Scene) => unknown;

const ROUND_SECONDS = 45;
/** Longer than an instance waits for its store. */
const PAST_THE_TIMEOUT_MS = 3500;

const calm: Fault = () => undefined;

const killInstance: Fault = async ({ victim }) => {
  await victim.kill();
  await victim.restart();
};

const killStore: Fault = ({ store }) => store.server!.killAndRestart();

/** Makes an instance slow where there is no network to delay. */
const stutter: Fault = async ({ victim, random, timeUp }) => {
  while (!timeUp.aborted) {
    victim.signal('SIGSTOP');
    await random.pause(20, 70);
    victim.signal('SIGCONT');
    await random.pause(1, 4);
  }
};

const freeze: Fault = async ({ victim }) => {
  victim.signal('SIGSTOP');
  await sleep(PAST_THE_TIMEOUT_MS);
  victim.signal('SIGCONT');
};

const delayOne: Fault = ({ victim, random }) => (victim.proxy!.delayMs = random.between(10, 25));

const delayBoth: Fault = ({ instances }) => instances.forEach(({ proxy }) => (proxy!.delayMs = 10));

/** What is sent now arrives after its sender has given up. */
const deliverLate: Fault = async ({ victim }) => {
  victim.proxy!.delayMs = PAST_THE_TIMEOUT_MS;
  await sleep(200);
  victim.proxy!.heal();
};

const drop: Fault = async ({ victim, random, timeUp }) => {
  while (!timeUp.aborted) {
    victim.proxy!.dropping = random.pick(['requests', 'answers']);
    await random.pause(50, 300);
    victim.proxy!.heal();
    await random.pause(200, 600);
  }
};

const cut: Fault = async ({ victim, random, timeUp }) => {
  // With a delay, more is under way at each cut.
  victim.proxy!.delayMs = 5;
  while (!timeUp.aborted) {
    await random.pause(100, 500);
    victim.proxy!.cut();
  }
};

const silenceCommits: Fault = ({ victim }) => (victim.proxy!.commitsToSilence = 3);

function roundFor({ server }: Store, random: Random) {
  if (!server)
    return random.shuffle([
      calm,
      calm,
      killInstance,
      killInstance,
      killInstance,
      freeze,
      ...times(5, stutter),
    ]);
  const others = [calm, killInstance, killInstance, killStore, stutter, delayBoth, deliverLate, drop, cut];
  const round = random.shuffle([...others, ...times(5, delayOne)]);
  // Last, or killing the store would free the locks that the instances have to get rid of.
  return server.hasTransactions ? [...round, silenceCommits] : round;
}

const times = (count: number, fault: Fault) => Array<Fault>(count).fill(fault);

/** One fault at a time, in rounds that have each kind. A slow restart makes the run longer, and skips nothing. */
export async function injectFaults(
  setting: Pick<Scene, 'instances' | 'store' | 'random'>,
  history: History,
  seconds: number,
) {
  const { instances, store, random } = setting;
  const rounds = Math.max(1, Math.round(seconds / ROUND_SECONDS));
  // Drawn beforehand, as the number of a fault's own draws depends on timing.
  const plan = Array.from({ length: rounds }, () => roundFor(store, random))
    .flat()
    .map((fault) => ({ fault, victim: random.pick(instances) }));
  const slotMs = Math.round((seconds * 1000) / plan.length);
  for (const { fault, victim } of plan) {
    const start = history.now();
    await Promise.all([fault({ ...setting, victim, timeUp: AbortSignal.timeout(slotMs) }), sleep(slotMs)]);
    for (const { proxy } of instances) proxy?.heal();
    history.add({ kind: 'fault', detail: fault.name, instance: victim.name, start, outcome: 'acknowledged' });
  }
}
