import { clientIdIn } from '@perennial/formats/spring';
import type { Api } from '../support/api';
import type { TestDatabase } from '../support/database';
import { distinct, eventually, inParallel } from '../support/helpers';
import type { TestRedis } from '../support/redis-server';
import { Visitor } from '../support/visitor';

const CALLERS = 50;

/** How many tokens of a client the store holds, counted past the server. */
type Count = (clientId: string, kind: 'access' | 'refresh') => Promise<number>;

/** What must hold when several instances share one store. Requests go to them in turn. */
export function raceChecks(setUp: () => { servers: Api[]; count: Count }) {
  const on = (index: number) => setUp().servers[index % setUp().servers.length];
  const statuses = (answers) => distinct(answers.map(({ status }) => status)).sort();
  const tokens = (answers) => distinct<string>(answers.map(({ body }) => body.access_token));
  const rowsOf = ({ client_id }, kind: 'access' | 'refresh' = 'access') => setUp().count(client_id, kind);

  async function signedIn(fields = {}) {
    const [client, user] = [await on(0).addClient(fields), await on(0).addUser()];
    return { client, user, ...(await on(0).login(client, user)).body };
  }

  it.each(['client_credentials', 'password'])(
    'gives parallel first %s requests one token in one row',
    async (grant) => {
      const [client, user] = [await on(0).addClient(), await on(0).addUser()];
      const answers = await inParallel(CALLERS, (index) =>
        grant === 'password' ? on(index).login(client, user) : on(index).token(client),
      );
      expect([statuses(answers), tokens(answers).length, await on(1).isLive(tokens(answers)[0])]).toEqual([
        [200],
        1,
        true,
      ]);
      await eventually(async () => expect(await rowsOf(client)).toBe(1));
    },
  );

  it.each([{}, { rotate_refresh_tokens: true }])(
    'leaves no caller of parallel refreshes with a dead token, with %j',
    async (fields) => {
      const { client, refresh_token } = await signedIn(fields);
      const answers = await inParallel(CALLERS, (index) => on(index).refresh(client, refresh_token));
      expect([statuses(answers), tokens(answers).length, await on(1).isLive(tokens(answers)[0])]).toEqual([
        [200],
        1,
        true,
      ]);
      await eventually(async () =>
        expect([await rowsOf(client), await rowsOf(client, 'refresh')]).toEqual([1, 1]),
      );
    },
  );

  it('redeems a code once', async () => {
    const client = await on(0).addClient();
    const { code } = await (
      await new Visitor(on(0).url).signIn(await on(0).addUser())
    ).approve(client.client_id);
    const answers = await inParallel(CALLERS, (index) => on(index).redeem(client, code));
    expect([statuses(answers), answers.filter(({ status }) => status === 200).length]).toEqual([
      [200, 400],
      1,
    ]);
  });

  it('shows a revocation to the very next check on another instance', async () => {
    const client = await on(0).addClient();
    for (let round = 0; round < 20; round++) {
      const token = (await on(round).token(client)).body.access_token;
      expect(await on(round + 1).isLive(token)).toBe(true);
      await on(round).post('/oauth/revoke', client, { token });
      expect(await on(round + 1).isLive(token)).toBe(false);
    }
  });

  it.each([
    ['/oauth/revoke', {}],
    ['/oauth/revoke', { rotate_refresh_tokens: true }],
    ['user_name', { rotate_refresh_tokens: true }],
    ['client_id', {}],
  ])('lets no racing refresh undo a revocation by %s, with %j', async (way, fields) => {
    const { client, user } = await signedIn(fields);
    for (let round = 0; round < 4; round++) {
      const { refresh_token: token } = (await on(0).login(client, user)).body;
      const owner = way === 'user_name' ? user.username : client.client_id;
      const revoke = () =>
        way.startsWith('/')
          ? on(0).post(way, client, { token })
          : on(0).admin('DELETE', `/tokens?${way}=${owner}`);
      const answers = await inParallel(12, (index) =>
        index === round * 3 ? revoke() : on(index).refresh(client, token, index % 3 ? undefined : 'read'),
      );
      expect([answers[round * 3].status, answers.filter(({ status }) => status >= 500)]).toEqual([200, []]);
      for (const { body } of answers.filter((answer) => answer.body.access_token)) {
        expect([
          await on(1).isLive(body.access_token),
          (await on(1).refresh(client, body.refresh_token)).status,
        ]).toEqual([false, 400]);
      }
    }
  });
}

export const rowsIn =
  (database: TestDatabase): Count =>
  (clientId, kind) =>
    database.count(`oauth_${kind}_token`, `perennial_client_id = '${clientId}'`);

export const keysIn =
  ({ client }: TestRedis): Count =>
  async (clientId, kind) => {
    const keys = await client.keys(kind === 'access' ? 'auth:*' : 'refresh_auth:*');
    return (await client.mgetBuffer(keys)).filter((bytes) => clientIdIn(bytes) === clientId).length;
  };
