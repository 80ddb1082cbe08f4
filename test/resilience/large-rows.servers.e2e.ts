import { createDatabase } from '../support/database';
import { distinct, inParallel } from '../support/helpers';
import { describeWith, privateServer } from '../support/private-server';
import { start } from '../support/server';

describeWith('mariadb')('with a packet limit of 1 MB', () => {
  let server;
  let large;
  let small;
  beforeAll(async () => {
    const database = await createDatabase(
      'utf8mb4',
      await privateServer('mariadb', ['--max-allowed-packet=1M']),
    );
    const enhance = ({ client }) => (client.id === 'large' ? { padding: 'x'.repeat(42_000) } : {});
    server = await start({ database, tokenEnhancer: { enhance } });
    const fields = { rotate_refresh_tokens: true };
    [large, small] = [
      await server.addClient({ ...fields, client_id: 'large' }),
      await server.addClient(fields),
    ];
    await Promise.all([server.token(large), server.token(small)]);
  });

  const statusesOf = async (ask) => distinct((await inParallel<any>(200, ask)).map(({ status }) => status));

  it("merges no more of one client's large tokens than fit", async () => {
    expect(await statusesOf((index) => server.token(index % 10 ? large : small))).toEqual([200]);
    expect(await server.database.count('oauth_access_token', 'LENGTH(token) > 42000')).toBe(181);
  });
});
