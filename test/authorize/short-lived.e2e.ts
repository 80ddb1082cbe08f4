import { afterPassword, secretOn } from '../account/authenticator';
import { distinct, inParallel, travel } from '../support/helpers';
import { cli } from '../support/process';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { answerIn, Visitor } from '../support/visitor';

let server: TestServer;
beforeAll(async () => {
  server = await start();
});

async function atConsent() {
  const visitor = await new Visitor(server.url).signIn(await server.addUser());
  return { visitor, page: await visitor.authorize((await server.addClient()).client_id) };
}

it('takes a consent form once when two instances get it at once, and stores no ticket', async () => {
  const urls = [server.url, (await start({ database: server.database })).url];
  const { visitor, page } = await atConsent();
  const ticket = page.$('[name=_csrf]').val() as string;
  const stored = await server.database.query('SELECT * FROM perennial_consent_requests');
  expect([stored.length, JSON.stringify(stored).includes(ticket)]).toEqual([1, false]);
  const answers = await inParallel(6, (index) =>
    visitor.request(`${urls[index % 2]}/oauth/authorize`, {
      method: 'POST',
      body: new URLSearchParams({ _csrf: ticket, user_oauth_approval: 'true', decision: 'allow_all' }),
    }),
  );
  expect(distinct(answers.map((answer) => answerIn(answer).code))).toEqual([expect.any(String)]);
  expect(await server.database.count('oauth_code')).toBe(1);
});

it('takes no consent form after half an hour', async () => {
  const { visitor, page } = await atConsent();
  travel(31 * 60);
  expect((await visitor.submit(page, { decision: 'allow_all' })).status).toBe(403);
});

it('ends a pending login after twenty minutes', async () => {
  const user = await server.addUser({ password_change_required: true });
  const { visitor, path, page } = await afterPassword(server, user);
  travel(21 * 60);
  expect([page.status, (await visitor.request(path)).location]).toEqual([
    200,
    expect.stringMatching(/\/login($|\?)/),
  ]);
});

it("shows an authenticator's secret again for an hour, and then a new one", async () => {
  const visitor = await new Visitor(server.url).signIn(await server.addUser());
  const shown = async () => secretOn(await visitor.request('/account/totp'));
  const early = [await shown(), await shown()];
  travel(61 * 60);
  const late = [await shown(), await shown()];
  expect([early[1], late[1]]).toEqual([early[0], late[0]]);
  expect(late[0]).not.toBe(early[0]);
});

it('purges the expired records of each kind under its name, and no others', async () => {
  const { database, close } = await start();
  await close();
  const kinds = [
    ...['consent_requests', 'device_requests', 'enrolments', 'pending_logins', 'registration_tokens'],
    ...['spent_assertions', 'outbox', 'sessions', 'session_clients'],
  ];
  for (const kind of kinds)
    await database.query(`INSERT INTO perennial_${kind} (id, expires_at) VALUES ('old', 1), ('live', ?)`, [
      Date.now() + 3_600_000,
    ]);
  const { stdout } = await cli(database, ['purge']);
  for (const kind of kinds) {
    expect(stdout).toContain(`  ${kind}: 1\n`);
    expect(await database.query(`SELECT id FROM perennial_${kind}`)).toEqual([{ id: 'live' }]);
  }
});
