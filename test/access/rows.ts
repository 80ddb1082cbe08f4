import { CHANGES } from './changes';
import type { Change } from './changes';
import { install } from './installation';
import type { Installation, Source, Store } from './installation';
import { Person } from './person';
import { differences } from './table';
import { WAYS } from './ways';
import type { Attempt, Way } from './ways';

type NamedWay = [name: string, way: Way];

/** A new user, with these ways in made ready. */
async function prepare(installation: Installation, ways: NamedWay[], hasSecondFactor = false) {
  const person = await Person.join(installation);
  const attempts = new Map<string, Attempt>();
  for (const [name, way] of ways)
    if (way.usesPasswordGrant) attempts.set(name, await way.prepare(person, installation));
  if (hasSecondFactor) await person.enrol();
  for (const [name, way] of ways)
    if (!way.usesPasswordGrant) attempts.set(name, await way.prepare(person, installation));
  return { person, attempts };
}

/**
 * Logout tokens leave in order, so those that are due have left when a later one arrives. They travel side by side,
 * so it takes a second one, sent after that, to know that none has been overtaken.
 */
async function drainBackChannel(bystander: Person, { shop, backChannel }: Installation) {
  for (let round = 0; round < 2; round++) {
    const browser = await bystander.signIn();
    const { id_token } = await bystander.tokensByCode(shop, 'openid', browser);
    await browser.request(`/openid/logout?id_token_hint=${id_token}`);
    await backChannel.untilEnded(id_token);
  }
}

async function limitShop({ server, shop }: Installation, allowed_authorities: string[]) {
  const fields = { allowed_authorities, require_second_factor: false };
  expect((await server.admin('PATCH', `/clients/${shop.client_id}`, fields)).status).toBe(200);
}

async function outcomesAfter(change: Change, installation: Installation) {
  const ways = Object.entries(WAYS).filter(([, { onlyOn }]) => !onlyOn || onlyOn === installation.store);
  const waysOf = (...takers: Way['takenBy'][]) => ways.filter(([, { takenBy }]) => takers.includes(takenBy));
  const withFactor = 'a user with a second factor';

  if (change.shopAllows) await limitShop(installation, change.shopAllows);
  const bystander = await prepare(installation, waysOf('a bystander'));
  const users = change.secondFactor
    ? [await prepare(installation, waysOf(undefined, withFactor), true)]
    : [await prepare(installation, waysOf(undefined))];
  // A second factor would shut the password grant, so the ways that need one go to a twin, who gets the same change.
  if (change.secondFactor === undefined) users.push(await prepare(installation, waysOf(withFactor), true));
  // This one has an app too, for the changes that need one.
  if (change.secondFactor !== false && installation.store === 'stored')
    users.push(await prepare(installation, waysOf('a user with a passkey'), true));

  for (const { person, attempts } of users) {
    const tryEveryWay = async () => {
      for (const attempt of attempts.values()) await attempt();
    };
    await change.make(person, { ...installation, bystander: bystander.person, tryEveryWay });
  }

  const attempts = new Map([...users, bystander].flatMap((each) => [...each.attempts]));
  const outcomes = new Map<string, string>();
  const tryWay = async (name: string) => outcomes.set(name, (await attempts.get(name)?.()) ?? '-');
  for (const [name, way] of ways) if (!way.readsBackChannel) await tryWay(name);
  if (change.shopAllows) await limitShop(installation, []);
  await drainBackChannel(bystander.person, installation);
  for (const [name, way] of ways) if (way.readsBackChannel) await tryWay(name);
  return outcomes;
}

type Selection = (change: Change, source: Source) => boolean;

/** A quick change that any user can have is quick with the built-in ones alone. */
export const isQuick: Selection = (change, source) =>
  change.isQuick === true && (change.onlyFor ?? 'built in') === source;

/** A server for each source of users, and a test for each change that they can have. */
export function testRows(
  store: Store,
  isWanted: Selection = () => true,
  sources: Source[] = ['built in', 'queries'],
) {
  describe.each(sources)('users: %s', (source) => {
    const kind = source === 'directory' ? 'queries' : source;
    const rows = Object.entries(CHANGES).filter(
      ([, change]) => (change.onlyFor ?? kind) === kind && isWanted(change, source),
    );
    let installation: Installation;
    beforeAll(async () => {
      installation = await install(store, source);
    });

    it.each(rows)('%s', async (name, change) => {
      expect(differences(name, await outcomesAfter(change, installation))).toEqual([]);
    });
  });
}
