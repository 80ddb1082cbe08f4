import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventsOf } from '../events/support';
import { createSqliteDatabase, snapshot } from '../support/database';
import { eventually, scratchFolder } from '../support/helpers';
import { spawnServer } from '../support/process';
import { start } from '../support/server';
import { addWithEmail, forget, linkFor, works } from './links';
import { certificate, linkIn, mailbox, untilOutboxIsEmpty } from './mailbox';

const refusal = (responseCode: number, message: string) =>
  Object.assign(new Error(message), { responseCode });

async function invite(server, attributes?: object) {
  const user = await addWithEmail(server, { password: undefined }, attributes);
  await linkFor(server, user, { send: true });
  return user;
}

const untilTried = ({ database }, attempts: number) =>
  eventually(async () =>
    expect(
      await database.query('SELECT kind FROM perennial_outbox WHERE attempts >= ?', [attempts]),
    ).not.toEqual([]),
  );

describe('TLS', () => {
  const { path, ...keys } = certificate();
  const onAuth = ({ username, password }, _session, done) =>
    done(password === 'p@ss/word' ? null : refusal(535, 'No'), { user: username });
  const startFor = ({ settings, port }, scheme: string, query: string) =>
    start({
      settings: {
        ...settings,
        PERENNIAL_SMTP_URL: `${scheme}://me%40example.test:p%40ss%2Fword@127.0.0.1:${port}${query}`,
      },
    });

  it.each([
    ['smtp', `?ssl-ca=${path}`],
    ['smtp', '?sslMode=REQUIRED'],
    ['smtps', `?ssl-ca=${path}`],
  ])('carries the login and the mail (%s, %#)', async (scheme, query) => {
    const box = await mailbox({ ...keys, onAuth, secure: scheme === 'smtps' });
    const { email } = await invite(await startFor(box, scheme, query));
    expect(await box.mail(email)).toMatchObject({ secure: true, user: 'me@example.test' });
  });

  it.each([
    ['has a certificate of nobody known', keys, ''],
    ['does not offer STARTTLS', { disabledCommands: ['STARTTLS'] }, '?sslMode=VERIFY_IDENTITY'],
  ])('tells a server nothing that %s, and keeps the mail', async (_, options, query) => {
    const logins = jest.fn(onAuth);
    const box = await mailbox({ ...options, onAuth: logins, allowInsecureAuth: true });
    const server = await startFor(box, 'smtp', query);
    await invite(server);
    await untilTried(server, 2);
    expect([logins.mock.calls, box.attempts]).toEqual([[], []]);
    await server.close();
  });
});

it('keeps mail through an outage and a crash, with no secret stored, and sends only the links that still work', async () => {
  const [box, database] = [await mailbox(), createSqliteDatabase()];
  await box.stop();
  const first = await spawnServer(database, box.settings);
  const [user, withdrawn] = [await invite(first), await invite(first)];
  await first.admin('DELETE', `/users/${withdrawn.username}/link`);
  await linkFor(first, user, { send: true });
  expect((await forget(first, 'my password, by mistake')).status).toBe(303);
  await untilTried({ database }, 2);
  const stored = JSON.stringify(
    await snapshot(database, { perennial_outbox: '*', perennial_user_links: '*' }),
  );
  expect(stored).not.toMatch(/token=|by mistake/);
  await first.stop('SIGKILL');

  await box.restart();
  await database.query('UPDATE perennial_outbox SET due_at = 0');
  const second = await start({ database, settings: box.settings });
  await untilOutboxIsEmpty(second);
  // The admin's, the mail's, and at most one of an attempt that the crash has cut short.
  expect((await database.query('SELECT id FROM perennial_user_links')).length).toBeLessThanOrEqual(3);
  expect([box.to(user.email).length, box.to(withdrawn.email).length]).toEqual([1, 0]);
  expect(await works(linkIn(box.to(user.email)[0]))).toBe(true);
});

it('tries again after a passing refusal, gives up after a final one, and logs no link', async () => {
  const [box, database] = [await mailbox(), createSqliteDatabase()];
  const server = await spawnServer(database, { ...box.settings, PERENNIAL_LOG_LEVEL: 'debug' });
  const seen = [];
  box.refusalOf = (step, address, mail) => {
    if (address === 'gone@example.test') return refusal(550, 'No such user');
    if (address === 'relayed@example.test' && box.attempts.filter((each) => each === address).length === 1)
      return refusal(553, '5.7.1 Sender address rejected');
    if (step !== 'DATA' || address === 'relayed@example.test') return undefined;
    if (address === 'spam@example.test') return refusal(554, `Spam: ${linkIn(mail)}`);
    return seen.push(linkIn(mail)) === 1 ? refusal(451, `Greylisted: ${linkIn(mail)}`) : undefined;
  };
  const refused = [
    await invite(server, { email: 'gone@example.test' }),
    await invite(server, { email: 'spam@example.test' }),
  ];
  const user = await invite(server);
  await invite(server, { email: 'relayed@example.test' });
  await untilOutboxIsEmpty({ database });
  expect(box.to('relayed@example.test')).toHaveLength(1);
  expect(box.attempts.filter((address) => !address.startsWith('relayed')).sort()).toEqual([
    'gone@example.test',
    user.email,
    user.email,
    'spam@example.test',
  ]);
  // Had the first arrived after all, its link would work too.
  expect([await works(seen[0]), await works(seen[1])]).toEqual([true, true]);
  expect((await eventsOf(server, { type: 'mail_refused' })).map(({ user_name }) => user_name).sort()).toEqual(
    refused.map(({ username }) => username).sort(),
  );
  const { stdout, stderr } = await server.stop();
  expect(stderr).toContain('No such user');
  expect(stdout + stderr).not.toContain('token=');
  for (const url of seen) expect(stdout + stderr).not.toContain(url.split('=')[1]);
});

describe('templates', () => {
  function folderWith(files: Record<string, string>) {
    const folder = scratchFolder();
    for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
    return folder;
  }

  it('can be replaced, for one topic or all, and given HTML in which a name stays text', async () => {
    const box = await mailbox();
    const PERENNIAL_TEMPLATES = folderWith({
      'mail-invitation.eta': '\ufeffWelcome, <%= it.username %>\r\n\r\n<%= it.url %>\r\n',
      'mail.html.eta': '<p><%= it.username %></p><a href="<%= it.url %>"><%= it.text.subject %></a>',
    });
    const server = await start({
      settings: { ...box.settings, PERENNIAL_TEMPLATES, PERENNIAL_MAIL_LANGUAGE: 'zh' },
    });
    const user = await addWithEmail(server, { username: '<b>&', password: undefined });
    await linkFor(server, user, { send: true });
    const mail = await box.mail(user.email);
    expect([mail.subject, await works(linkIn(mail))]).toEqual(['Welcome, <b>&', true]);
    expect(mail.html).toMatch(/^<p>&lt;b&gt;&amp;<\/p>.*您的 Perennial 账号/);
  });

  it('stop the start if one cannot be rendered', async () => {
    const PERENNIAL_TEMPLATES = folderWith({ 'mail-forgot.eta': '<%= it.user.name %>' });
    await expect(start({ settings: { ...(await mailbox()).settings, PERENNIAL_TEMPLATES } })).rejects.toThrow(
      /PERENNIAL_TEMPLATES has a faulty mail-forgot.eta/,
    );
  });
});
