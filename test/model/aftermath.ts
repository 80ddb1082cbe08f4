// What is asked of the instances once the faults have stopped.
import { setTimeout as sleep } from 'node:timers/promises';
import { inParallel } from '../support/helpers';
import { Caller } from './caller';
import type { World } from './caller';
import type { Instance } from './instance';
import { Owners } from './owners';
import type { Random } from './random';

const RECOVERY_MS = 30_000;
const RECENT_OPERATIONS = 2000;

/** Within the limit, it has to register a client and serve every recent user, whose locks may have been left held. */
export async function awaitRecovery(world: World, instance: Instance, random: Random) {
  const { history } = world;
  const start = history.now();
  // It sees no other instance to fall back on.
  const caller = new Caller({ ...world, instances: [instance] }, random);
  const owners = new Owners(`recovered-${instance.name}`);
  const recent = history.operations.slice(-RECENT_OPERATIONS);
  const waiting = new Set(recent.flatMap(({ user }) => user ?? []));

  const servesAll = async () => {
    const [client, newUser] = [await owners.client(caller, 'rotating'), await owners.user(caller, 0)];
    if (!client || !newUser) return false;
    // This takes the user's lock even if they are disabled, and ends nothing: they never used this client.
    await Promise.all(
      [...waiting].map(async (user) => {
        const subject = { kind: 'end-tokens', detail: 'of nobody', client: client.id, user } as const;
        const path = `/tokens?client_id=${client.id}&user_name=${user}`;
        if ((await caller.admin(subject, 'DELETE', path)).outcome === 'acknowledged') waiting.delete(user);
      }),
    );
    const held = await caller.login(client, newUser);
    return waiting.size === 0 && held !== undefined && (await caller.refresh(held)) === 'acknowledged';
  };

  // An attempt that begins within the limit counts, however slow the machine.
  let hasRecovered = await servesAll();
  while (!hasRecovered && history.now() - start < RECOVERY_MS)
    hasRecovered = await sleep(300).then(servesAll);
  const outcome = hasRecovered ? 'acknowledged' : 'unknown';
  history.add({ kind: 'recover', instance: instance.name, start, outcome });
}

export async function probeEveryLogin(world: World, random: Random) {
  const caller = new Caller(world, random);
  const left = world.everHeld.values();
  await inParallel(4, async () => {
    for (const held of left) await caller.probe(held);
  });
}
