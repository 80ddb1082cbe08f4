import { Caller } from './caller';
import type { World } from './caller';
import { archiving, byBoth, byClient, byUser, disabling, secretRotation } from './endings';
import type { Mode } from './history';
import { MODES, Owners } from './owners';
import { Random } from './random';
import {
  comeBack,
  endAndReturn,
  endUnderLoad,
  redeemCode,
  reuseLate,
  revokeWhileRefreshing,
  signInAndStay,
  signInTwiceAtOnce,
} from './stories';
import type { Stage, Story } from './stories';

interface Actor {
  /** Actors who name the same owners get in each other's way. */
  owners: string;
  stories: Story[];
  modes?: readonly Mode[];
}

const EVERYDAY = [redeemCode, signInTwiceAtOnce, revokeWhileRefreshing];
const OF_USERS = [byUser, byBoth, disabling];

const ACTORS: Actor[] = [
  // No admin touches these two, so nearly all of their logins have to live.
  { owners: 'bystander', stories: [signInAndStay, comeBack, comeBack, reuseLate] },
  { owners: 'everyday', stories: EVERYDAY },
  { owners: 'returning', stories: [...OF_USERS, byClient].map(endAndReturn) },
  { owners: 'swept', stories: [endUnderLoad(byClient)], modes: [...MODES, 'rotating', 'rotating'] },
  { owners: 'crowd', stories: [archiving, secretRotation].map(endUnderLoad) },
  { owners: 'crowd', stories: [...EVERYDAY, ...OF_USERS.map(endUnderLoad)] },
];

async function act(
  { stories, modes = MODES }: Actor,
  owners: Owners,
  world: World,
  seed: string,
  stop: AbortSignal,
) {
  const [plan, random] = [new Random(`${seed} plan`), new Random(seed)];
  const caller = new Caller(world, random);
  const kept: Stage['kept'] = [];
  // In rounds, so that even a short run has every story.
  while (!stop.aborted) {
    for (const story of plan.shuffle(stories)) {
      const [mode, [place, otherPlace]] = [plan.pick(modes), plan.shuffle([0, 1, 2])];
      await plan.pause(50, 250);
      if (stop.aborted) return;
      const client = await owners.client(caller, mode);
      const [user, otherUser] = [await owners.user(caller, place), await owners.user(caller, otherPlace)];
      if (client && user && otherUser) await story({ caller, random, owners, client, user, otherUser, kept });
    }
  }
}

/** Each actor plays one story at a time, so a slower machine gets less load. */
export function runWorkload(world: World, seed: number, stop: AbortSignal) {
  const owners = new Map(ACTORS.map(({ owners: name }) => [name, new Owners(name)]));
  return Promise.all(
    ACTORS.map((actor, index) =>
      act(actor, owners.get(actor.owners)!, world, `${seed} actor ${index}`, stop),
    ),
  );
}
