import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ADMIN } from '../../support/api';
import { createSqliteDatabase } from '../../support/database';
import { ROOT, scratchFolder } from '../../support/helpers';
import { freePort, launch, spawnServer } from '../../support/process';
import { Visitor } from '../../support/visitor';

const read = (page: string) => readFileSync(join(ROOT, 'docs', page), 'utf8');
const blocksOf = (page: string) => [...page.matchAll(/```\w+\n([^]*?)```/g)].map(([, code]) => code);

it('works as its manual says, and logs who signed in and who was refused', async () => {
  const server = await spawnServer(createSqliteDatabase(), { PERENNIAL_LOG_LEVEL: 'info' });
  const [app, user] = [await server.addClient({ client_id: 'shop' }), await server.addUser()];
  await server.login(app, user);
  const refused = await new Visitor(server.url).authorize('shop', { redirect_uri: 'https://other.example' });

  const page = read('events.md');
  const pasted = page
    .replaceAll('9000', String(await freePort()))
    .replace(/since=.*999Z/, 'since=2020-01-01T00:00:00Z');
  const [questions, add, receiver, test] = blocksOf(pasted);
  const [signIn] = blocksOf(read('admin.md'))[0].replace('http://127.0.0.1:8080', server.url).split('\n\n');
  const folder = scratchFolder();
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
  writeFileSync(join(folder, 'receiver.mjs'), receiver);
  const listen = `exec 3< <(exec node receiver.mjs); trap "kill $!" EXIT; read -r line <&3`;
  const script = [signIn, questions, add, listen, test, 'read -r line <&3; echo "$line"'].join('\n');
  const settings = { ADMIN_SECRET: ADMIN.client_secret };
  const { code, stdout, stderr } = await launch(['bash', '-euo', 'pipefail', '-c', script], settings, folder)
    .exited;
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout).toMatch(
    new RegExp(`"user_name":"${user.username}","count":1.*"delivered":true.*webhook_test`),
  );
  expect(readFileSync(join(folder, 'march.csv'), 'utf8')).toContain(`app_signed_in,${user.username},shop`);

  const { items } = (await server.admin('GET', '/events/types')).body;
  const isDocumented = ({ type, by_strangers }) =>
    page.includes(`\`${type}\``) && page.includes(`\`${type}\` †`) === by_strangers;
  expect([items.length > 20, items.filter((item) => !isDocumented(item))]).toEqual([true, []]);

  const lines = (await server.stop()).stderr
    .split('\n')
    .flatMap((line) => (line.startsWith('{') ? JSON.parse(line) : []));
  expect(lines.filter(({ event }) => /^(app_signed_in|authorization_refused)$/.test(event))).toMatchObject([
    { level: 'info', user_name: user.username, client_id: 'shop', address: '127.0.0.1' },
    {
      request_id: refused.headers.get('x-request-id'),
      client_id: 'shop',
      reason: expect.stringMatching(/redirect/),
    },
  ]);
});
