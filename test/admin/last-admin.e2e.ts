import { bearer, send } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';

let server: TestServer;
let tool;
beforeAll(async () => {
  server = await start();
  tool = await server.addClient({ scope: ['perennial:admin'] });
});
beforeEach(() => server.database.query('DELETE FROM perennial_users'));

async function addAdmin() {
  const user = await server.addUser({ authorities: ['PERENNIAL_ADMIN'] });
  const headers = {
    ...bearer((await server.login(tool, user)).body.access_token),
    'content-type': 'application/json',
  };
  const path = `/users/${user.username}`;
  const onSelf = (method: string, body?: object) =>
    send(`${server.url}/admin${path}`, { method, headers, body: JSON.stringify(body) });
  return { path, onSelf };
}

describe.each<[string, object?]>([
  ['DELETE', undefined],
  ['PATCH', { authorities: ['ROLE_USER'] }],
  ['PATCH', { enabled: false }],
  ['PUT', {}],
])('%s %j', (method, body) => {
  it('is refused for the last admin user with their own token, and not for an admin client', async () => {
    await server.addUser({ authorities: ['PERENNIAL_ADMIN'], enabled: false });
    await server.addUser({ authorities: ['perennial_admin', 'NOT_PERENNIAL_ADMIN'] });
    const { path, onSelf } = await addAdmin();
    expect(await onSelf(method, body)).toMatchObject({
      status: 409,
      body: { detail: expect.stringContaining('last admin user') },
    });
    expect((await onSelf('PATCH', { attributes: { name: 'Still here' } })).status).toBe(200);
    expect((await server.admin(method, path, body)).status).toBe(method === 'DELETE' ? 204 : 200);
  });

  it('lets one of two go, also if both try at once', async () => {
    const admins = [await addAdmin(), await addAdmin()];
    const answers = await Promise.all(admins.map(({ onSelf }) => onSelf(method, body)));
    expect(answers.map(({ status }) => status).sort()).toEqual([method === 'DELETE' ? 204 : 200, 409]);
  });
});
