import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fixtureText, scratchFolder } from '../support/helpers';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { answerIn, Visitor } from '../support/visitor';

let server: TestServer;
beforeAll(async () => {
  server = await start();
});

const describeScope = (name, description) =>
  server.admin('PUT', `/scopes/${encodeURIComponent(name)}`, { description });
const textsOn = ({ $ }, selector) =>
  $(selector)
    .toArray()
    .map((each) => $(each).text());

it('says what each scope allows, ticked, above two buttons', async () => {
  const url = 'https://api.example/auth/订单';
  await describeScope(url, { en: 'See <b>your</b> orders', zh: '查看您的订单😀' });
  await describeScope('invoices', { en: 'Pay invoices' });
  const client = await server.addClient({ scope: ['email', url, 'invoices', 'INVOICES'] });
  const visitor = await new Visitor(server.url).signIn(await server.addUser());
  const page = await visitor.authorize(client.client_id);
  const chinese = await visitor.authorize(client.client_id, { ui_locales: 'zh' });
  expect([textsOn(page, 'label:has(:checked)'), textsOn(page, 'button'), textsOn(chinese, 'label')]).toEqual([
    ['See your email address', 'See <b>your</b> orders', 'Pay invoices', 'INVOICES'],
    ['Allow', 'Deny'],
    ['查看您的电子邮箱地址', '查看您的订单😀', 'Pay invoices', 'INVOICES'],
  ]);
  const { code } = answerIn(await visitor.submit(page, { 'scope.invoices': 'true' }));
  expect([
    (await server.redeem(client, code)).body.scope,
    textsOn(await visitor.request('/account'), 'li .tags'),
  ]).toEqual(['invoices', ['Pay invoices']]);
});

it('lets an admin reword a standard scope and take that back, in the audit', async () => {
  const { body: standard } = await server.admin('GET', '/scopes/phone');
  const { body: reworded } = await describeScope('phone', { en: 'Call you' });
  expect([standard.built_in, reworded]).toEqual([
    true,
    { name: 'phone', built_in: false, description: { en: 'Call you', zh: standard.description.zh } },
  ]);
  expect(await server.listAll('/scopes', 2)).toContainEqual(reworded);
  await server.admin('DELETE', '/scopes/phone');
  expect([
    (await server.admin('GET', '/scopes/phone')).body,
    (await server.admin('DELETE', '/scopes/other')).status,
  ]).toEqual([standard, 404]);
  expect((await server.listAll('/audit?target=phone')).map(({ action }) => action)).toEqual([
    'scope.delete',
    'scope.update',
  ]);
});

it('finds a scope by a part of its name or words, in any case and page by page', async () => {
  await describeScope('Parcels.read', { zh: '查看包裹' });
  await describeScope('shipping', { en: 'Send your parcels' });
  const found = async (words: string) =>
    (await server.listAll(`/scopes?search=${encodeURIComponent(words)}`, 1)).map(({ name }) => name);
  expect([await found('PARCEL'), await found('包裹'), await found('%')]).toEqual([
    ['Parcels.read', 'shipping'],
    ['Parcels.read'],
    [],
  ]);
});

it.each<any>([
  ['read', undefined],
  ['read', {}],
  ['read', 'text'],
  ['read', { fr: 'Lire' }],
  ['read', { en: ' ' }],
  ['read', { en: 'x'.repeat(201) }],
  ['read', { en: ['x'] }],
  ['two words', { en: 'Read' }],
])('refuses to describe %s as %j', async (name, description) => {
  expect((await describeScope(name, description)).status).toBe(400);
});

it("goes on working with storage format 1's templates", async () => {
  const folder = scratchFolder();
  for (const name of ['consent', 'account'])
    writeFileSync(join(folder, `${name}.eta`), fixtureText(`templates/${name}.eta`));
  const branded = await start({ database: server.database, settings: { PERENNIAL_TEMPLATES: folder } });
  const [client, visitor] = [
    await server.addClient(),
    await new Visitor(branded.url).signIn(await server.addUser()),
  ];
  await visitor.approve(client.client_id, { scope: 'read' });
  const [page, account] = [await visitor.authorize(client.client_id), await visitor.request('/account')];
  expect([
    page
      .$(':checked')
      .toArray()
      .map(({ attribs }) => attribs.value),
    textsOn(page, 'button'),
    textsOn(account, 'li code'),
  ]).toEqual([['true', 'false'], ['Continue with my choices', 'Allow all', 'Deny access'], ['read']]);
  expect(page.text + account.text).not.toContain('undefined');
});

it('does not list the tokens of a client that SQL has archived as live', async () => {
  const [kept, archived] = [await server.addClient(), await server.addClient({ token_per_login: true })];
  const user = await server.addUser();
  for (const client of [archived, kept, archived, archived]) await server.login(client, user);
  await server.database.query('UPDATE oauth_client_details SET archived = 1 WHERE client_id = ?', [
    archived.client_id,
  ]);
  const elsewhere = await start({ database: server.database });
  const listed = async (filter) =>
    (await elsewhere.listAll(`/tokens?user_name=${user.username}${filter}`, 1))
      .map(({ client_archived }) => client_archived)
      .sort();
  expect([await listed('&expired=false'), await listed('')]).toEqual([[false], [false, true, true, true]]);
});
