// What apps and admins do. A story asserts nothing: it brings races about, and probes so that the judge can see them.
import { inParallel } from '../support/helpers';
import type { Caller, Client, Held } from './caller';
import type { Ending } from './endings';
import type { Owners } from './owners';
import type { Random } from './random';
import { GRACE_MS } from './rules';

export interface Stage {
  caller: Caller;
  random: Random;
  owners: Owners;
  client: Client;
  user: string;
  otherUser: string;
  /** Logins that this actor comes back to. */
  kept: { held: Held; firstRefresh?: string; refreshedAt: number }[];
}

export type Story = (stage: Stage) => Promise<unknown>;

const probeAll = (caller: Caller, logins: (Held | undefined)[]) =>
  Promise.all(logins.map((held) => held && caller.probe(held)));

/** As an app does, which tries again if it gets no answer. */
async function refreshWithRetry({ caller, random }: Stage, held: Held) {
  const outcome = await caller.refresh(held);
  if (outcome !== 'unknown') return outcome;
  await random.pause(100, 300);
  return caller.refresh(held);
}

async function revokeAndProbe({ caller, random }: Stage, held: Held) {
  const token = random.chance(0.3) ? held.access : held.refresh;
  if ((await caller.revoke(held, token)) === 'unknown') await caller.revoke(held, token);
  await caller.probe(held);
}

/** Leaves a login to outlast the faults. */
export const signInAndStay: Story = async (stage) => {
  const { caller, client, user, kept } = stage;
  const held = await caller.login(client, user);
  if (!held) return;
  const firstRefresh = held.refresh;
  await refreshWithRetry(stage, held);
  kept.push({ held, firstRefresh, refreshedAt: caller.world.history.now() });
};

export const comeBack: Story = async (stage) => {
  const { caller, random, kept } = stage;
  if (kept.length === 0) return;
  const { held } = random.pick(kept);
  await caller.probe(held);
  const before = { ...held };
  await refreshWithRetry(stage, held);
  if (random.chance(0.3)) await caller.refresh(held, before.refresh);
  if (random.chance(0.2)) await caller.revoke(held, before.access);
  await probeAll(caller, [before, held]);
};

/** With rotation this ends the login, and without it is a refresh like any other. */
export const reuseLate: Story = async ({ caller, kept }) => {
  if (kept.length === 0 || caller.world.history.now() - kept[0].refreshedAt < GRACE_MS + 2000) return;
  const { held, firstRefresh } = kept.shift()!;
  await caller.refresh(held, firstRefresh);
  await caller.probe(held);
};

export const signInTwiceAtOnce: Story = async (stage) => {
  const { caller, random, client } = stage;
  const user = random.chance(0.5) ? stage.user : undefined;
  const logins = await inParallel(2, () => caller.login(client, user));
  await probeAll(caller, logins);
  if (logins[0]) await revokeAndProbe(stage, logins[0]);
  await probeAll(caller, logins.slice(1));
};

export const revokeWhileRefreshing: Story = async (stage) => {
  const { caller, random, client, user } = stage;
  const held = await caller.login(client, user);
  if (!held) return;
  const before = { ...held };
  await Promise.all([
    inParallel(2, () => random.pause(0, 20).then(() => caller.refresh(held))),
    random.pause(0, 20).then(() => revokeAndProbe(stage, before)),
  ]);
  await caller.probe(held);
};

export const redeemCode: Story = async ({ caller, random, client, user }) => {
  const code = await caller.authorize(client, user);
  if (!code) return;
  const logins = await inParallel(random.pick([1, 1, 3]), () => caller.login(client, user, code));
  await probeAll(caller, logins);
  if (random.chance(0.5)) return;
  await caller.login(client, user, code);
  await probeAll(caller, logins);
};

/** A revocation that runs again after its answer would end the new login. */
export const endAndReturn =
  (ending: Ending): Story =>
  async (stage) => {
    const { caller, random, client, user } = stage;
    const code = random.chance(0.1) ? await caller.authorize(client, user) : undefined;
    const before = await caller.login(client, user);
    await ending.end(stage);
    if (ending.undo) await probeAll(caller, [before]);
    await ending.undo?.(stage);
    const [after] = await Promise.all([caller.login(client, user), probeAll(caller, [before])]);
    if (code) await caller.login(client, user, code);
    await random.pause(200, 600);
    await probeAll(caller, [after]);
  };

/** One instance sweeps while logins refresh, begin and are revoked on the other. */
export const endUnderLoad =
  (ending: Ending): Story =>
  async (stage) => {
    const { random, client, user, otherUser } = stage;
    const [sweeper, caller] = random
      .shuffle(stage.caller.world.instances)
      .map((each) => stage.caller.at(each));
    const logins = await Promise.all(
      [user, user, otherUser, undefined].map((name) => caller.login(client, name)),
    );
    let isOver = false;

    const keepRefreshing = async (held?: Held) => {
      while (held?.refresh && !isOver && (await caller.refresh(held)) === 'acknowledged')
        await random.pause(0, 15);
    };
    // The revocation comes as soon as the sweep has taken one half of the pair.
    const revokeHalfSwept = async (held?: Held) => {
      for (; !isOver; await random.pause(10, 40)) {
        held ??= await caller.login(client, user);
        if (!held) return;
        const { access, refresh } = await caller.probe(held);
        if (access && refresh) continue;
        await revokeAndProbe({ ...stage, caller }, held);
        held = undefined;
      }
    };
    const sweep = async () => {
      await random.pause(20, 80);
      await ending.end({ ...stage, caller: sweeper });
      isOver = true;
      await probeAll(stage.caller, logins);
    };

    await Promise.all([sweep(), revokeHalfSwept(), ...logins.map(keepRefreshing)]);
    if (logins[0]) await caller.refresh(logins[0]);
    await ending.undo?.(stage);
    await probeAll(stage.caller, [logins[0], await stage.caller.login(client, user)]);
  };
