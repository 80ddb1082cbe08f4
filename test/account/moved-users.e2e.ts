import { bearer, send } from '../support/http';
import { cli } from '../support/process';
import { start } from '../support/server';
import { enrol } from './authenticator';

// The second factors of people who are built in, in another source, or on their way from the one to the other.

const password = 'correct horse';
/** By name, the `sub` of each user of the other source. */
const subjects = new Map<string, string>();
let isAway = false;
const userSource = {
  async findUser(username: string) {
    if (isAway) throw new Error('The directory is away');
    const record = { username, enabled: true, authorities: [], passwordHash: `{noop}${password}` };
    return subjects.has(username) ? { ...record, attributes: { sub: subjects.get(username) } } : undefined;
  },
};

describe.each(['built_in,custom', 'custom,built_in'])('with %s', (PERENNIAL_USER_SOURCES) => {
  const settings = { PERENNIAL_USER_SOURCES };
  let server, app;
  beforeAll(async () => {
    server = await start({ userSource, settings });
    app = await server.addClient({ scope: ['openid'] });
  });

  async function enrolledBuiltIn() {
    const user = await server.addUser({ password });
    const { access_token } = (await server.login(app, user)).body;
    const { sub } = (await send(`${server.url}/openid/userinfo`, { headers: bearer(access_token) })).body;
    await enrol(server, user);
    return { ...user, sub };
  }
  const needsCode = async (user) => {
    const { status, body } = await server.login(app, user);
    if (status !== 200) expect(body.error_description).toMatch(/second factor/i);
    return status !== 200;
  };
  const remove = async ({ username }, path = '') =>
    expect((await server.admin('DELETE', `/users/${username}${path}`)).status).toBe(204);

  it('asks for the factor of one who is moved with their sub, until it is reset', async () => {
    const user = await enrolledBuiltIn();
    subjects.set(user.username, user.sub);
    const seen = [await needsCode(user)];
    await remove(user);
    seen.push(await needsCode(user));
    await remove(user, '/second-factor');
    expect([...seen, await needsCode(user)]).toEqual([true, true, false]);
  });

  it('asks for it under a new name too, though they were deleted first', async () => {
    const user = await enrolledBuiltIn();
    await remove(user);
    subjects.set(`${user.username}@corp`, user.sub);
    expect(await needsCode({ username: `${user.username}@corp`, password })).toBe(true);
  });

  it('deletes users while the source is away, and leaves their factors to their sub', async () => {
    const [moved, gone] = [await enrolledBuiltIn(), await enrolledBuiltIn()];
    subjects.set(moved.username, moved.sub).set(gone.username, 'a namesake');
    isAway = true;
    await Promise.all([remove(moved), remove(gone)]).finally(() => (isAway = false));
    expect([await needsCode(moved), await needsCode(gone)]).toEqual([true, false]);
  });

  it('makes no admin by a command that cannot ask the source', async () => {
    subjects.set('pat', '7');
    const { code, stderr } = await cli(server.database, ['admin', 'user', 'pat'], settings);
    expect([code, stderr, await server.database.count('perennial_users', "username = 'pat'")]).toEqual([
      1,
      expect.stringContaining('PERENNIAL_EXTENSIONS'),
      0,
    ]);
    const builtIn = await server.addUser();
    expect((await cli(server.database, ['admin', 'user', builtIn.username], settings)).code).toBe(0);
  });
});
