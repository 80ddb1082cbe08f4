import { randomUUID } from 'node:crypto';
import { ownerOf, SweepOverError } from '@perennial/domain/issued';
import { extendInformation, NO_INFORMATION } from '@perennial/formats/spring';
import { privateKey, sharedKey } from '@perennial/domain/tokens';
import type { MissReason, TokenStore } from '@perennial/domain/tokens';
import { uniqueName } from '../support/api';
import { distinct, inParallel } from '../support/helpers';
import { authenticationOf } from '../support/java-rows';

const HOUR = 3_600_000;
const CALLERS = 12;

export const someLogin = (
  user: string | null = uniqueName('user'),
  client = uniqueName('app'),
  loginId?: string,
) => ({
  ...authenticationOf(client, user),
  notes: loginId === undefined ? {} : { loginId },
});

function refreshTokenOf(authentication, expiresAt = Date.now() + HOUR) {
  return { token: { value: randomUUID(), expiresAt }, authentication, expiresAt };
}

function accessTokenOf(
  authentication,
  refresh?,
  { key = privateKey(authentication), expiresAt = Date.now() + HOUR, information = NO_INFORMATION } = {},
) {
  const token = {
    value: randomUUID(),
    tokenType: 'bearer',
    expiresAt,
    scope: ['read'],
    refreshToken: refresh?.token ?? null,
    information,
  };
  return { token, authentication, expiresAt, key };
}

export function pairOf(authentication, options?: Parameters<typeof accessTokenOf>[2]) {
  const refresh = refreshTokenOf(authentication);
  return { access: accessTokenOf(authentication, refresh, options), refresh };
}

const values = (stored) => stored.map(({ token }) => token.value);

async function total(batches: AsyncIterable<number>) {
  let sum = 0;
  for await (const size of batches) sum += size;
  return sum;
}

/** As for a revocation that nobody else works on. */
export const unopposed = (owner) => ({
  id: randomUUID(),
  owner,
  hold: async () => undefined,
  confirm: async () => undefined,
});

export async function removeAll(store: TokenStore, owner, sweep = unopposed(owner)) {
  const sum = { accessTokens: 0, refreshTokens: 0 };
  for await (const removed of store.removeAll(sweep)) for (const kind in sum) sum[kind] += removed[kind];
  return sum;
}

/**
 * What every `TokenStore` must do. `instances` gives two that share their data and nothing else.
 * `reasonForNoToken` is what its `explainMiss` says of a random value.
 */
export function tokenStoreContract(instances: () => TokenStore[], reasonForNoToken: MissReason = 'unknown') {
  const on = (index: number) => instances()[index % 2];
  const added = async (pair) => (await on(0).add(pair), pair);
  const isStored = async ({ access, refresh }) => [
    (await on(1).findAccessToken(access.token.value)) !== undefined,
    (await on(1).findRefreshToken(refresh.token.value)) !== undefined,
  ];
  const share = (index: number, login, decide) => on(index).share(ownerOf(login), sharedKey(login), decide);
  const renew = async (index: number, { refresh }, decide) =>
    on(index).renew(
      (await on(index).findRefreshToken(refresh.token.value)) ?? refresh,
      sharedKey(refresh.authentication),
      decide,
    );
  async function shared(login, options = {}) {
    const pair = pairOf(login, { key: sharedKey(login), ...options });
    await share(0, login, () => ({ effect: 'replace', ...pair }));
    return pair;
  }

  it('is ready once it is prepared', async () => {
    await on(0).prepare();
    await expect(on(0).assertReady()).resolves.toBeUndefined();
  });

  describe('finding', () => {
    it('gives back what was added, at once and on another instance', async () => {
      const login = someLogin('欧阳 雪', uniqueName('app'), 'login-1');
      const information = extendInformation(NO_INFORMATION, { id: 2n ** 60n });
      const { access, refresh } = await added(pairOf(login, { information }));
      expect(await on(1).findAccessToken(access.token.value)).toMatchObject({
        ...access,
        token: { ...access.token, information: { values: { id: 2n ** 60n } } },
      });
      expect(await on(1).findRefreshToken(refresh.token.value)).toMatchObject(refresh);
      expect(values(await on(1).findByKey(access.key))).toEqual([access.token.value]);
      expect(values(await on(1).findByLogin({ ...ownerOf(login), loginId: 'login-1' } as never))).toEqual([
        access.token.value,
      ]);
    });

    it('compares values exactly, and takes neither kind for the other', async () => {
      const { access, refresh } = await added(pairOf(someLogin()));
      for (const value of [access.token.value.toUpperCase(), `${access.token.value} `, refresh.token.value])
        expect(await on(1).findAccessToken(value)).toBeUndefined();
      expect(await on(1).findRefreshToken(access.token.value)).toBeUndefined();
    });

    it('says why a value that is no token was not found', () => {
      for (const kind of ['access', 'refresh'] as const)
        expect(on(1).explainMiss(kind, randomUUID())).toBe(reasonForNoToken);
    });

    it('puts no condition on a refresh token that it was given', async () => {
      const { refresh } = await added(pairOf(someLogin()));
      const { needsApprovals, mayBeNarrowed } = await on(1).findRefreshToken(refresh.token.value);
      expect([needsApprovals, mayBeNarrowed]).toEqual([undefined, undefined]);
    });

    it('finds the access token that a refresh token has left', async () => {
      const { access, refresh } = pairOf(someLogin());
      await added({ access });
      expect([
        await on(1).findRefreshToken(refresh.token.value),
        (await on(1).findRemainsOf(refresh.token.value))?.token.value,
        await on(1).findRemainsOf(randomUUID()),
      ]).toEqual([undefined, access.token.value, undefined]);
    });

    it('leads from an expired access token to itself or its refresh token', async () => {
      const { access, refresh } = await added(pairOf(someLogin(), { expiresAt: Date.now() - 1 }));
      const found = await on(1).findEvenIfExpired(access.token.value);
      expect(values([access, refresh])).toContain(found?.token.value);
    });

    it.each(['read', 'perennial:admin'])(
      'finds what was added to its part for the scope %s',
      async (name) => {
        const login = someLogin();
        const pair = pairOf({ ...login, request: { ...login.request, scope: [name] } });
        const part = on(0).partFor(pair.access.authentication);
        await part.add(pair);
        expect(await isStored(pair)).toEqual([true, true]);
        await part.remove(ownerOf(login), { refreshToken: pair.refresh.token.value });
        expect(await isStored(pair)).toEqual([false, false]);
      },
    );
  });

  describe('sharing', () => {
    it('lets one of many racing logins fill an empty slot, and shows the others its token', async () => {
      const login = someLogin();
      const outcomes = await inParallel(CALLERS, (index) =>
        share(index, login, ({ tokens: [access] }) =>
          access
            ? { effect: 'keep', access }
            : { effect: 'replace', ...pairOf(login, { key: sharedKey(login) }) },
        ),
      );
      expect(outcomes.filter(({ effect }) => effect === 'replace')).toHaveLength(1);
      expect(values(await on(0).findByKey(sharedKey(login)))).toEqual(
        distinct(outcomes.map(({ access }) => access.token.value)),
      );
      expect((await on(0).refreshTokens.page(ownerOf(login), { limit: 50 })).items).toHaveLength(1);
    });

    it('loses no update to a racing one', async () => {
      const login = someLogin();
      const { access } = await shared(login);
      await inParallel(CALLERS, (index) =>
        share(index, login, ({ tokens: [stored] }) => {
          const user = {
            ...stored.authentication.user,
            authorities: [...stored.authentication.user.authorities, `R${index}`],
          };
          return {
            effect: 'update',
            access: { ...stored, authentication: { ...stored.authentication, user } },
          };
        }),
      );
      expect(
        (await on(0).findAccessToken(access.token.value))?.authentication.user?.authorities,
      ).toHaveLength(CALLERS + 1);
    });

    it('says which refresh tokens are still stored, and replaces what is under the key', async () => {
      const login = someLogin();
      const first = await shared(login);
      const second = pairOf(login, { key: sharedKey(login) });
      let seen;
      await share(
        1,
        login,
        (slot) => (
          (seen = slot),
          { effect: 'replace', ...second, expiredRefreshToken: first.refresh.token.value }
        ),
      );
      expect([values(seen.tokens), [...seen.refreshTokens]]).toEqual([
        [first.access.token.value],
        [first.refresh.token.value],
      ]);
      expect([await isStored(first), await isStored(second)]).toEqual([
        [false, false],
        [true, true],
      ]);
    });

    it('lets a token that makes way live on under another key', async () => {
      const login = someLogin();
      const [first, second] = [await shared(login), pairOf(login, { key: sharedKey(login) })];
      await share(1, login, () => ({
        effect: 'replace',
        ...second,
        moved: { ...first.access, key: privateKey(login) },
      }));
      expect([await isStored(first), values(await on(0).findByKey(sharedKey(login)))]).toEqual([
        [true, true],
        [second.access.token.value],
      ]);
    });

    it('changes nothing if the decision throws', async () => {
      const login = someLogin();
      const pair = await shared(login);
      await expect(
        share(1, login, () => {
          throw new RangeError('no');
        }),
      ).rejects.toThrow('no');
      expect(await isStored(pair)).toEqual([true, true]);
    });
  });

  describe('renewing', () => {
    it('leaves one access token after racing replacements', async () => {
      const pair = await added(pairOf(someLogin()));
      const { authentication } = pair.refresh;
      await inParallel(CALLERS, (index) =>
        renew(index, pair, () => ({
          effect: 'replace',
          access: accessTokenOf(authentication, pair.refresh),
        })),
      );
      expect([
        await isStored(pair),
        (await on(0).accessTokens.page(ownerOf(authentication), { limit: 50 })).items.length,
      ]).toEqual([[false, true], 1]);
    });

    it('rotates for one of many racing callers, and remembers the login of the spent token', async () => {
      const login = someLogin(undefined, undefined, 'login-2');
      const pair = await added(pairOf(login));
      const outcomes = await inParallel(CALLERS, (index) =>
        renew(index, pair, () => ({ effect: 'rotate', ...pairOf(login) })),
      );
      const [winner, ...others] = outcomes.filter(Boolean);
      expect([others, await isStored(pair), await isStored(winner as never)]).toEqual([
        [],
        [false, false],
        [true, true],
      ]);
      expect([
        (await on(1).findSpent(pair.refresh.token.value))?.login,
        await on(1).findSpent(winner!.refresh!.token.value),
      ]).toEqual([{ ...ownerOf(login), loginId: 'login-2' }, undefined]);
    });

    it('renews nothing for a refresh token that has ended since it was found', async () => {
      const login = someLogin(undefined, undefined, 'login-3');
      const [pair, next] = [await added(pairOf(login)), pairOf(login)];
      const found = await on(0).findRefreshToken(pair.refresh.token.value);
      await on(1).remove(ownerOf(login), { refreshToken: pair.refresh.token.value });
      expect([
        await on(0).renew(found!, undefined, () => ({ effect: 'rotate', ...next })),
        await isStored(next),
      ]).toEqual([undefined, [false, false]]);
    });

    it("tells the refresh token's own access token from another under the shared key", async () => {
      const login = someLogin();
      const [holder, other] = [await shared(login), await added(pairOf(login))];
      const seen = [];
      for (const pair of [holder, other])
        await renew(
          1,
          pair,
          ({ accessTokens, isKeyTaken }) => (
            seen.push([values(accessTokens), isKeyTaken]),
            { effect: 'keep', access: pair.access }
          ),
        );
      expect(seen).toEqual([
        [[holder.access.token.value], false],
        [[other.access.token.value], true],
      ]);
    });

    it('keeps the extra fields of an access token that is removed alone', async () => {
      const information = extendInformation(NO_INFORMATION, { tenant: 'acme' });
      const pair = await added(pairOf(someLogin(), { information }));
      const [entry] = (await on(0).accessTokens.page(ownerOf(pair.access.authentication), { limit: 1 }))
        .items;
      await on(0).accessTokens.remove(entry);
      let seen;
      await renew(1, pair, (lineage) => ((seen = lineage), { effect: 'keep', access: pair.access }));
      expect([seen.accessTokens, seen.refresh.authentication.notes.information.values]).toEqual([
        [],
        { tenant: 'acme' },
      ]);
    });
  });

  describe('removing', () => {
    it.each(['by value', 'by owner', 'by client'])(
      'lets no racing refresh outlive a removal %s',
      async (way) => {
        for (let round = 0; round < 4; round++) {
          const pair = await added(pairOf(someLogin()));
          const { authentication } = pair.refresh;
          const owner = ownerOf(authentication);
          await inParallel<unknown>(CALLERS, (index) =>
            index !== round * 3
              ? renew(index, pair, () => ({
                  effect: 'replace',
                  access: accessTokenOf(authentication, pair.refresh),
                }))
              : way !== 'by value'
                ? removeAll(on(index), way === 'by owner' ? owner : { clientId: owner.clientId })
                : on(index).remove(owner, { refreshToken: pair.refresh.token.value }),
          );
          expect([await isStored(pair), (await on(0).accessTokens.page(owner, { limit: 50 })).items]).toEqual(
            [[false, false], []],
          );
        }
      },
    );

    it('takes the tokens of exactly that owner', async () => {
      const [name, client] = [uniqueName('rene'), uniqueName('app')];
      const logins = [
        someLogin(name, client, 'a'),
        someLogin(name, client, 'b'),
        someLogin(name),
        someLogin(name.toUpperCase(), client),
        someLogin(`${name} `, client),
        someLogin(null, client),
      ];
      const pairs = [];
      for (const login of logins) pairs.push(await added(pairOf(login)));
      const left = async () =>
        (await Promise.all(pairs.map(isStored)))
          .map(([access, refresh]) => Number(access) + Number(refresh))
          .join('');
      expect([
        await on(0).removeOwned({ userName: name, clientId: client, loginId: 'a' }),
        await left(),
      ]).toEqual([{ accessTokens: 1, refreshTokens: 1 }, '022222']);
      expect([await removeAll(on(0), { userName: name }), await left()]).toEqual([
        { accessTokens: 2, refreshTokens: 2 },
        '000222',
      ]);
      expect([await removeAll(on(0), { clientId: client }), await left()]).toEqual([
        { accessTokens: 3, refreshTokens: 3 },
        '000000',
      ]);
    });

    it('never leaves half of a pair, however many transactions it takes', async () => {
      const clientId = uniqueName('app');
      const pairs = await inParallel(60, () => added(pairOf(someLogin(uniqueName('user'), clientId))));
      const states = [];
      for await (const removed of on(0).removeAll(unopposed({ clientId })))
        if (removed.accessTokens > 0) states.push(...(await Promise.all(pairs.map(isStored))).map(String));
      expect([distinct(states).sort(), distinct(states.slice(-60))]).toEqual([
        ['false,false', 'true,true'],
        ['false,false'],
      ]);
    });

    it('removes nothing for a sweep that is closed and off the record', async () => {
      const login = someLogin();
      const over = () => Promise.reject(new SweepOverError());
      // Its `confirm` still passes, as one that was answered just before the sweep was finished.
      const sweep = { ...unopposed(ownerOf(login)), hold: over };
      await on(0).closeSweep(sweep);
      const pair = await added(pairOf(login));
      await expect(removeAll(on(1), sweep.owner, sweep)).rejects.toThrow(SweepOverError);
      expect(await isStored(pair)).toEqual([true, true]);
    });

    it('rewrites a token in place, and brings back none that has gone', async () => {
      const login = someLogin();
      const pair = await added(pairOf(login));
      await on(0).rewrite({ ...pair.access, key: sharedKey(login) });
      expect([
        values(await on(1).findByKey(sharedKey(login))),
        await on(1).findByKey(pair.access.key),
      ]).toEqual([[pair.access.token.value], []]);
      await on(0).removeOwned(ownerOf(login));
      for (const stored of [pair.access, pair.refresh]) await on(0).rewrite(stored);
      expect(await isStored(pair)).toEqual([false, false]);
    });
  });

  describe('the inventory', () => {
    it('pages, counts, reads and sweeps, and shows no value as an id', async () => {
      const login = someLogin(null);
      const { clientId } = login.request;
      const tokens = await inParallel(
        7,
        async () => (await added({ access: accessTokenOf(login) })).access.token.value,
      );
      const { accessTokens } = on(1);
      const entries = [];
      for (let after: string | undefined | null; after !== null;) {
        const page = await accessTokens.page({ clientId }, { limit: 3, after });
        entries.push(...page.items);
        after = page.next;
      }
      expect(values(entries.map(({ issued }) => issued)).sort()).toEqual(tokens.sort());
      expect(entries.filter(({ id }) => tokens.includes(id))).toEqual([]);
      expect((await accessTokens.find(entries[0].id))?.owner).toEqual({ clientId, userName: null });
      let read = 0;
      for await (const { owner } of accessTokens.readAll()) if (owner.clientId === clientId) read++;
      expect([
        read,
        (await accessTokens.countLiveByClient()).get(clientId),
        (await removeAll(on(1), { clientId })).accessTokens,
      ]).toEqual([7, 7, 7]);
      expect(await on(0).findAccessToken(tokens[0])).toBeUndefined();
    });

    it('purges an expired access token, and leaves its refresh token', async () => {
      const [expired, live] = [
        await added(pairOf(someLogin(), { expiresAt: Date.now() - 1 })),
        await added(pairOf(someLogin())),
      ];
      for (const inventory of [on(0).refreshTokens, on(0).accessTokens]) await total(inventory.purge());
      expect([await isStored(expired), await isStored(live)]).toEqual([
        [false, true],
        [true, true],
      ]);
    });
  });
}
