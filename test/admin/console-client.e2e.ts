import { examine } from '../adoption/installations';
import { ADMIN, ALL_GRANTS, REDIRECT_URI } from '../support/api';
import { bearer, send } from '../support/http';
import { createServableDatabase } from '../support/migrated-database';
import { cli, spawnServer } from '../support/process';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { pkce, Visitor } from '../support/visitor';
import { AGENT, startOpen } from '../registration/open-server';

const ID = 'perennial-console';
const ROW = { client_id: ID, client_secret: 'row-secret' };
const ON = { PERENNIAL_CONSOLE: 'true' };
const SCOPE = 'perennial:admin';
const LOOKALIKES = ['Perennial-Console', `${ID} `, 'perénnial-cönsole', 'ｐerennial-console'];
const { challenge, code_verifier } = pkce();

/** A first start with the console prints a password. */
async function quietly(starting: Promise<TestServer>) {
  const write = jest.spyOn(process.stdout, 'write').mockReturnValue(true);
  return starting.finally(() => write.mockRestore());
}

const startWithConsole = () => quietly(start({ settings: ON }));
const addAdmin = (server: TestServer) => server.addUser({ authorities: ['PERENNIAL_ADMIN'] });
const statusOf = async ({ url }: TestServer, token: string) =>
  (await send(`${url}/admin/clients`, { headers: bearer(token) })).status;

async function codeFor(server: TestServer, query = {}) {
  const visitor = await new Visitor(server.url).signIn(await addAdmin(server));
  return (await visitor.approve(ID, { ...challenge, ...query })).code;
}

async function consoleToken(server: TestServer): Promise<string> {
  return (await server.redeem({ client_id: ID }, await codeFor(server), { code_verifier })).body.access_token;
}

const insertRow = ({ database }: TestServer, { id = ID, archived = 0, redirectUri = REDIRECT_URI } = {}) =>
  database.query(
    'INSERT INTO oauth_client_details (client_id, client_secret, scope, authorized_grant_types, web_server_redirect_uri, archived) VALUES (?, ?, ?, ?, ?, ?)',
    [id, ROW.client_secret, `${SCOPE},read`, ALL_GRANTS.join(), redirectUri, archived],
  );

describe.each(['true', 'false'])("the console's id, with PERENNIAL_CONSOLE=%s", (PERENNIAL_CONSOLE) => {
  let server: TestServer;
  beforeAll(async () => {
    server = await quietly(startOpen({ PERENNIAL_CONSOLE }));
  });

  it.each([ID, ...LOOKALIKES])('is refused as "%s"', async (client_id) => {
    const message = expect.stringMatching(client_id.endsWith(' ') ? /space/ : /^is reserved: /);
    const refusal = (field: string) => ({ status: 400, body: { errors: [{ field, message }] } });
    const file = { clients: [{ client_id }] };
    expect([
      await server.admin('POST', '/clients', { client_id }),
      await server.admin('POST', '/clients/import?dry_run=true', file),
      await server.admin('POST', '/clients/import', file),
    ]).toMatchObject([
      refusal('client_id'),
      refusal('clients[0].client_id'),
      refusal('clients[0].client_id'),
    ]);
  });

  it('is not reached by PUT, a renaming or self-registration', async () => {
    const { client_id } = await server.addClient({ client_id: `${ID}-2` });
    expect([
      (await server.admin('PUT', `/clients/${ID}`, {})).status,
      (await server.admin('PUT', `/clients/${client_id}`, { client_id: ID })).status,
      (await server.register({ ...AGENT, client_id: ID })).body.client_id,
    ]).toEqual([404, 400, expect.stringMatching(/^[0-9a-f]{32}$/)]);
  });

  it('cannot be that of the admin client', async () => {
    const settings = { PERENNIAL_CONSOLE, PERENNIAL_ADMIN_CLIENT_ID: ID };
    await expect(start({ database: await createServableDatabase(), settings })).rejects.toThrow(
      /PERENNIAL_ADMIN_CLIENT_ID.*is reserved/,
    );
  });
});

it("refuses the console's id on the command line, and restores no row that the console hides", async () => {
  const server = await start();
  const restore = () => cli(server.database, ['admin', 'client', '--id', ID], ON);
  expect(await restore()).toMatchObject({ code: 1, stderr: expect.stringContaining('is reserved') });
  await insertRow(server);
  expect(await restore()).toMatchObject({ code: 1, stderr: expect.stringContaining('the console') });
});

describe("a row with the console's id", () => {
  it.each([{}, { archived: 1 }, { id: 'Perennial-Console' }, { id: `${ID} ` }, { id: 'perénnial-console' }])(
    'does not keep admins from the console: %j',
    async (row) => {
      const server = await startWithConsole();
      await insertRow(server, row);
      expect(await statusOf(server, await consoleToken(server))).toBe(200);
    },
  );

  it('gets nothing with its secret, its grants or its redirect URI', async () => {
    const server = await startWithConsole();
    await insertRow(server);
    const admin = await addAdmin(server);
    const visitor = await new Visitor(server.url).signIn(admin);
    const answers = [
      await server.token(ROW),
      await server.login(ROW, admin),
      await server.post('/oauth/introspect', ROW, { token: await consoleToken(server) }),
      await server.redeem(ROW, await codeFor(server)),
      await visitor.authorize(ID, { ...challenge, redirect_uri: REDIRECT_URI }),
    ];
    expect(answers.map(({ status }) => status >= 400 && status < 500)).toEqual(Array(5).fill(true));
  });

  it('works while the console is off, and what it got then is nothing to the console', async () => {
    const on = await startWithConsole();
    const off = await start({ database: on.database });
    // Even a row that copies the console's address.
    await insertRow(off, { redirectUri: `${on.url}/console/` });
    const query = { scope: SCOPE };
    const login = (await off.login(ROW, await addAdmin(off), SCOPE)).body;
    const tokens = [
      login,
      (await off.token(ROW, query)).body,
      (await off.redeem(ROW, await codeFor(off, query), { code_verifier })).body,
    ].map(({ access_token }) => access_token);
    const statusesAt = (server: TestServer) => Promise.all(tokens.map((token) => statusOf(server, token)));
    expect([await statusesAt(off), await statusesAt(on)]).toEqual([Array(3).fill(200), Array(3).fill(401)]);
    expect([
      await on.isLive(login.access_token),
      (await on.refresh(ROW, login.refresh_token)).body.access_token,
      (await on.redeem(ROW, await codeFor(off, query), { code_verifier })).body.error,
      (await off.redeem(ROW, await codeFor(on), { code_verifier })).body.error,
      (await off.admin('PATCH', `/clients/${ID}`, { trusted: true })).status,
    ]).toEqual([false, undefined, 'invalid_grant', 'invalid_client', 200]);
    expect(await statusOf(on, await consoleToken(on))).toBe(200);

    await on.database.query('DELETE FROM oauth_client_details WHERE client_id = ?', [ID]);
    // Without the row, one that went to the console's own address is like the console's of an earlier release.
    expect(await statusesAt(on)).toEqual([401, 401, 200]);
  });

  it.each([0, 1])('is reported, shown and deleted, with archived = %d', async (archived) => {
    const server = await startWithConsole();
    await insertRow(server, { archived });
    const finding = expect.objectContaining({ client_id: ID, code: 'console_id_taken' });
    expect((await server.admin('GET', '/overview')).body.warnings).toContainEqual(finding);
    expect((await examine(server.database, ON)).findings).toContainEqual(finding);
    expect((await examine(server.database)).findings).not.toContainEqual(finding);

    const asConsole = bearer(await consoleToken(server));
    expect([
      (await server.admin('GET', `/clients/${ID}`, undefined, asConsole)).body.web_server_redirect_uri,
      (await server.admin('DELETE', `/clients/${ID}?permanent=true`, undefined, asConsole)).status,
      (await server.admin('GET', `/clients/${ID}`)).status,
      await statusOf(server, await consoleToken(server)),
    ]).toEqual([[REDIRECT_URI], 204, 404, 200]);
  });

  it('is named in the log at the start', async () => {
    const server = await start();
    await insertRow(server);
    const { stop } = await spawnServer(server.database, { ...ON, PERENNIAL_LOG_LEVEL: 'warn' });
    const { stdout, stderr } = await stop();
    expect(stdout + stderr).toContain("A client row has the console's id");
  });

  it('does not count as the admin client that has to remain', async () => {
    const server = await startWithConsole();
    await insertRow(server);
    expect((await server.admin('DELETE', `/clients/${ADMIN.client_id}`)).status).toBe(409);
  });
});
