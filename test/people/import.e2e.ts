import { UserStore } from '@perennial/domain/users';
import { isSignedIn } from '../account/authenticator';
import { ADMIN } from '../support/api';
import { snapshot } from '../support/database';
import { bearer, send } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';
import { faultsIn, importInto, md5, rowsOf } from './bulk';
import { choose, CHOSEN, works } from './links';
import { linkIn, mailbox } from './mailbox';
import type { Mailbox } from './mailbox';

let server: TestServer;
let box: Mailbox;
let app;
beforeAll(async () => {
  box = await mailbox();
  server = await start({ settings: { ...box.settings, PERENNIAL_USER_PASSWORD_FORMAT: 'md5' } });
  app = await server.addClient();
});
afterEach(() => jest.restoreAllMocks());

const run = (file: string, query?: string) => importInto(server, file, query);
const read = async (username: string) => (await server.admin('GET', `/users/${username}`)).body;
const state = () => snapshot(server.database, { perennial_users: '*', perennial_audit: '*' });
const hashOf = async ({ username }) =>
  (await server.database.query('SELECT password_hash FROM perennial_users WHERE username = ?', [username]))[0]
    .password_hash;
const tokenFor = async (scope: string) =>
  (await server.token(await server.addClient({ scope: [scope] }))).body.access_token;
const callWith = (token: string, path: string, body?: string) =>
  send(`${server.url}/admin${path}`, {
    method: body === undefined ? 'GET' : 'POST',
    headers: bearer(token),
    body,
  });

it('lets people keep their passwords, and changes nothing the second time', async () => {
  const bcrypt = await hashOf(await server.addUser({ password: 'first' }));
  const file = `Username;Password Hash;Sub;Authorities;Email;Staff No
ann;${bcrypt};00123456789012345678;DEV,OPS;ann@example.test;007
ben;${md5('second')};;;;
cem;${md5('third').slice(5)};;;;`;
  const before = await state();
  expect((await run(file, 'dry_run=true')).body).toMatchObject({ dry_run: true, created: 3 });
  expect(await state()).toEqual(before);

  expect((await run(file)).body).toMatchObject({ created: 3, attributes: ['email', 'Staff No'] });
  expect(await read('ann')).toMatchObject({
    sub: '00123456789012345678',
    authorities: ['DEV', 'OPS'],
    attributes: { email: 'ann@example.test', 'Staff No': '007' },
  });
  const tokens = [];
  for (const [username, password] of Object.entries({ ann: 'first', ben: 'second', cem: 'third' }))
    tokens.push((await server.login(app, { username, password })).body.access_token);

  const imported = await state();
  expect((await run(file)).body).toMatchObject({ created: 0, updated: 0, unchanged: 3 });
  expect(await state()).toEqual(imported);
  for (const token of tokens) expect(await server.isLive(token)).toBe(true);
  expect(imported.perennial_audit.join()).not.toContain(bcrypt);
});

it('updates only the columns that the file has', async () => {
  const attributes = { email: 'old@example.test', email_verified: true, room: 7, desk: 'a' };
  const user = await server.addUser({ attributes });
  const file = `username,password_hash,enabled,email,desk\n${user.username},,,new@example.test,`;
  expect((await run(file)).body).toMatchObject({ updated: 1, passwords_replaced: 0 });
  const { authorities, attributes: now } = await read(user.username);
  expect([authorities, now]).toEqual([['ROLE_USER'], { email: 'new@example.test', room: 7 }]);
  expect((await server.login(app, user)).status).toBe(200);
});

it('signs out those whom it disables or gives a password, however many they are', async () => {
  const fileOf = (row: (index: number) => string) =>
    `username,enabled,password_hash\n${rowsOf(300, (index) => `many-${index},${row(index)}`)}`;
  await run(fileOf(() => `true,${md5('old')}`));
  const held = [];
  for (const index of [0, 1, 299]) {
    const [user, visitor] = [{ username: `many-${index}`, password: 'old' }, new Visitor(server.url)];
    await visitor.signIn(user);
    held.push({ visitor, token: (await server.login(app, user)).body.access_token });
  }
  const { body } = await run(fileOf((index) => ['true,', `true,${md5('new')}`][index] ?? 'false,'));
  expect(body).toMatchObject({ updated: 299, disabled: 298, passwords_replaced: 1 });
  await run('username,enabled\nmany-299,true');
  const alive = [];
  for (const { visitor, token } of held) alive.push([await isSignedIn(visitor), await server.isLive(token)]);
  expect(alive).toEqual([
    [true, true],
    [false, false],
    [false, false],
  ]);
  expect(await server.database.count('perennial_revocations')).toBe(0);
});

it('ends the tokens of an app whose authority it takes away', async () => {
  const [wiki, user] = [
    await server.addClient({ allowed_authorities: ['DEV'] }),
    await server.addUser({ authorities: ['DEV'] }),
  ];
  const [lost, kept] = [await server.login(wiki, user), await server.login(app, user)];
  await run(`username,authorities\n${user.username},SALES`);
  expect([await server.isLive(lost.body.access_token), await server.isLive(kept.body.access_token)]).toEqual([
    false,
    true,
  ]);
});

it('names every bad row, and changes nothing', async () => {
  await server.addUser({ username: 'held', sub: 'held-sub' });
  const file = `Staff list

username,sub,enabled,password_hash
good,s1,,
good,,,
other,s1,,
thief,held-sub,,
held,another,,
HELD,,,
,,true,
odd,1.23E+17,maybe,{crypt}secret-hash
${rowsOf(60, (index) => `bad-${index},,x,`)}`;
  const before = await state();
  for (const query of ['dry_run=true', '']) {
    const answer = await run(file, query);
    expect([answer.status, answer.body.detail]).toEqual([400, 'Bad rows: 67 of 68. Nothing was imported']);
    expect(faultsIn(answer).slice(0, 10)).toEqual([
      '5: username is on line 4 too',
      '6: sub is on line 4 too',
      "7: sub is another user's",
      '8: sub cannot be changed',
      '9: username is on line 8 too, in another case or spelling',
      '9: username exists already in another case or spelling',
      '10: username is required',
      expect.stringMatching(/^11: sub is a number that a spreadsheet has rounded/),
      '11: enabled must be true or false',
      expect.stringMatching(/^11: password_hash must be a whole bcrypt hash/),
    ]);
    expect(answer.body.errors.at(-1)).toMatchObject({ line: 71, row: 68, username: 'bad-59' });
    expect(answer.text).not.toContain('secret-hash');
  }
  expect(await state()).toEqual(before);
});

it('refuses remarks and invisible characters as new names, and names the rows before a stray quote', async () => {
  expect(faultsIn(await run('username,name,x\nTotal: 1,,\nze\u200bro,,\nauth0|7,,\nq,a"b,\nr,,'))).toEqual([
    expect.stringMatching(/^2: username looks like a remark/),
    '3: username holds an invisible character',
    expect.stringMatching(/^5: row has a stray quote/),
    '5: file is not checked beyond this row',
  ]);
});

it('warns of what may be a mistake', async () => {
  const doubtsIn = async (file: string) =>
    (await run(file, 'dry_run=true')).body.doubts.map(
      ({ line, field, message }) => `${line ?? ''} ${field} ${message}`,
    );
  for (const [column, headings] of Object.entries({
    enabled: ['Disabled', 'Active', 'Status', 'locked', '启用'],
    authorities: ['Roles', 'authority'],
  })) {
    expect(await doubtsIn(`username,Statement,${headings}\nw1`)).toEqual([]);
    const cells = headings.map(() => '1');
    expect(await doubtsIn(`username,Statement,${headings}\nw1,x,${cells}`)).toEqual(
      headings.map((heading) => expect.stringMatching(`^ ${heading} .* use the column ${column}`)),
    );
    expect(await doubtsIn(`username,${column},${headings}\nw1,1,${cells}`)).toEqual([]);
  }
  expect(await doubtsIn('username,authorities\nw1,A B\nw2,A B\nw3,\nAs of May,\nTotal,3')).toEqual([
    '5 row becomes a user, but may be a remark or a total',
    '6 row becomes a user, but may be a remark or a total',
    '2 authorities has "A B" as one authority. Separate several with commas',
  ]);
  expect(await doubtsIn('username\nAnn Lee\nBo Wu')).toEqual([]);
});

it('does not let a left-over email_verified verify a new address', async () => {
  const fileOf = (domain: string) => `username,email,email_verified\nv1,v1@${domain},true\nv2,v2@${domain},`;
  await run(fileOf('old.test'));
  const { body } = await run(`${fileOf('new.test')}true`);
  expect(body.doubts).toMatchObject([{ line: 2, field: 'email_verified' }]);
  expect([(await read('v1')).attributes, (await read('v2')).attributes]).toEqual([
    { email: 'v1@new.test' },
    { email: 'v2@new.test', email_verified: true },
  ]);
  for (const name of ['v1', 'v2']) await server.admin('DELETE', `/users/${name}`);
});

it('leaves nothing of an import that fails half-way', async () => {
  const [before, { insertAll }] = [await state(), UserStore.prototype];
  jest
    .spyOn(UserStore.prototype, 'insertAll')
    .mockImplementationOnce(insertAll)
    .mockRejectedValueOnce(new Error('A fault that the test has caused'));
  expect((await run(`username\n${rowsOf(300, (index) => `half-${index}`)}`)).status).toBe(500);
  expect(await state()).toEqual(before);
});

it('keeps a change that is made between its reading and its writing', async () => {
  const user = await server.addUser();
  const { findAll } = UserStore.prototype;
  jest.spyOn(UserStore.prototype, 'findAll').mockImplementationOnce(async function (...args) {
    const found = await findAll.apply(this, args);
    const sql = 'UPDATE perennial_users SET attributes = ? WHERE username = ?';
    await server.database.query(sql, ['{"desk":"b"}', user.username]);
    return found;
  });
  await run(`username,room\n${user.username},7`);
  expect((await read(user.username)).attributes).toEqual({ desk: 'b', room: '7' });
});

it('audits each user of a large import, and makes one event of it', async () => {
  const count = (table: string, condition: string) => server.database.count(table, condition);
  const events = await count('perennial_events', "type = 'admin_change'");
  await run(`username,password_hash\n${rowsOf(1001, (index) => `large-${index},${md5('x')}`)}`);
  expect(await count('perennial_audit', "target LIKE 'large-%'")).toBe(1001);
  expect(await count('perennial_events', "type = 'admin_change'")).toBe(events + 1);
});

it('refuses a name that another source has', async () => {
  const findUser = async (username: string) =>
    username === 'theirs' ? { username, passwordHash: md5('x'), authorities: [], enabled: true } : undefined;
  const both = await start({
    userSource: { findUser },
    settings: { PERENNIAL_USER_SOURCES: 'built_in,custom' },
  });
  expect(faultsIn(await importInto(both, 'username\nours\ntheirs'))).toEqual([
    '3: username belongs to a user of another source',
  ]);
});

it('holds a narrow admin to its limits, and the last admin to their post', async () => {
  const boss = await server.addUser({ username: 'boss', authorities: ['PERENNIAL_ADMIN'] });
  const header = 'username,authorities,sub,password_hash';
  const narrow = await tokenFor('perennial:users');
  const refused = await callWith(
    narrow,
    '/users/import',
    `${header}\nboss,PERENNIAL_ADMIN,,${await hashOf(boss)}\nn1,PERENNIAL_USERS,,\nn2,,x,\nn3,,,${md5('x')}`,
  );
  expect(faultsIn(refused)).toEqual(
    [/2:.*Changing an admin/, /3:.*admin authority/, /4:.*a sub/, /5:.*a hash/].map((each) =>
      expect.stringMatching(each),
    ),
  );
  const allowed = await callWith(
    narrow,
    '/users/import',
    `${header}\nboss,PERENNIAL_ADMIN,,\nn1,DEV,,${await hashOf(boss)}`,
  );
  expect(allowed.body).toMatchObject({ created: 1, unchanged: 1 });

  const own = (await server.login(await server.addClient({ scope: ['perennial:admin'] }), boss)).body
    .access_token;
  expect(faultsIn(await callWith(own, '/users/import?dry_run=true', 'username,enabled\nboss,no'))).toEqual([
    expect.stringMatching(/^2: .*last admin user/),
  ]);
});

describe('links', () => {
  it('makes and mails them for those of the file who have no password, once', async () => {
    const file = `username,email,enabled,password_hash
dora,dora@example.test,,
=eve,,,
finn,finn@example.test,no,
gus,gus@example.test,,${md5('x')}`;
    const { links } = (await run(file, 'links=json&send=true')).body;
    expect(links).toMatchObject({
      made: 2,
      sent: 1,
      left_out: [{ username: 'finn', reason: 'is disabled' }],
    });
    expect(links.items.map(({ username }) => username)).toEqual(['dora', '=eve']);
    await choose(server, linkIn(await box.mail('dora@example.test')));
    expect((await server.login(app, { username: 'dora', password: CHOSEN })).status).toBe(200);

    expect((await run(file, 'links=json')).body.links).toMatchObject({ made: 0, kept: 1 });
    expect(await works(links.items[1].url)).toBe(true);
    const renewed = (await run(file, 'links=csv&renew=true')).body.links;
    expect(renewed.csv).toMatch(/^\uFEFFusername,email,url,expires_at\r\n'=eve,,http\S+,\S+Z\r\n$/);
    expect(await works(links.items[1].url)).toBe(false);
  });

  it('mails them later to all, but by a narrow admin to no admin', async () => {
    await run(
      'username,email,authorities\nhal,hal@example.test,\nida,ida@example.test,PERENNIAL_CLIENTS\njo,,',
    );
    const { body } = await callWith(await tokenFor('perennial:users'), '/users/links?send=true', '');
    expect([body.made, body.items, body.csv]).toEqual([1, undefined, undefined]);
    expect(body.left_out).toEqual(
      expect.arrayContaining([
        { username: 'ida', reason: 'is an admin' },
        { username: 'jo', reason: expect.stringContaining('email') },
      ]),
    );
    expect(await works(linkIn(await box.mail('hal@example.test')))).toBe(true);
  });
});

describe('export', () => {
  it('gives the same back, in either format', async () => {
    const source = await start();
    await source.addUser({ username: 'export', authorities: ['a;b', '[x'], password_change_required: true });
    await source.addUser({ username: 'EXPORT', sub: '1.23E+17', enabled: false, password: undefined });
    const attributes = String.raw`{"name":"=1+1;@x","phone_number":"+49 1","quoted":"'-1","Name":"李","id":"007",
      "email":"a@example.test","email_verified":true,"phone_number_verified":"1","sub":"x","attributes":"y",
      "password":"z","Dept":"a","dept":"b","":"","pad":" a\r\nb ","none":null,"rate":1.50,"big":9007199254740993,
      "old":[{"hash":"{noop}x"}],"unchecked_attributes":"u","nested":{"z":[1,{"a":"\t=b"}],"a":false}}`;
    await source.admin('POST', '/users', `{"username":"-ann","sub":"@7","attributes":${attributes}}`);
    expect((await source.admin('GET', '/users/export')).body.username).toBe('export');

    const exported = async (from: TestServer, format: string) =>
      (await from.admin('GET', `/user-export?with_hashes=true&format=${format}`)).text;
    const files = [await exported(source, 'csv'), await exported(source, 'json')];
    expect(files[0]).toContain("\r\n'-ann,'@7,true,");
    expect(files[1]).toContain('"rate":1.50');
    for (const file of files) {
      const target = await start();
      expect((await importInto(target, file)).body).toMatchObject({ created: 3 });
      expect([await exported(target, 'csv'), await exported(target, 'json')]).toEqual(files);
      expect((await importInto(source, file)).body).toMatchObject({ unchanged: 3 });
    }
  });

  it('carries that a narrow admin has set an address, which only a full admin can clear', async () => {
    const [source, header] = [await start(), 'username,email_from_narrow_admin'];
    const narrow = (await source.token(await source.addClient({ scope: ['perennial:users'] }))).body
      .access_token;
    const asNarrow = (body: string) =>
      send(`${source.url}/admin/users/import`, { method: 'POST', headers: bearer(narrow), body });
    const marked = (on: TestServer) => on.database.count('perennial_users', 'email_from_narrow_admin = 1');
    const exported = async (format: string) =>
      (await source.admin('GET', `/user-export?format=${format}`)).text;
    await importInto(source, 'username,email\nkim,kim@example.test');
    expect((await exported('csv')) + (await exported('json'))).not.toContain('narrow');

    await asNarrow('username,email\nlee,lee@example.test');
    for (const format of ['csv', 'json']) {
      const target = await start();
      await importInto(target, await exported(format));
      expect(await marked(target)).toBe(1);
    }
    expect(faultsIn(await asNarrow(`${header}\nlee,false`))).toEqual([expect.stringContaining('Clearing')]);
    await importInto(source, `${header}\nlee,`);
    expect(await marked(source)).toBe(1);
    await importInto(source, `${header}\nlee,false`);
    expect(await marked(source)).toBe(0);
    const { items } = (await source.admin('GET', '/audit?action=user.update&target=lee')).body;
    expect(items.map(({ changes }) => changes)).toEqual([
      { email_from_narrow_admin: { from: true, to: null } },
    ]);
  });

  it('gives hashes to a full admin alone, and audits that', async () => {
    const hash = await hashOf(await server.addUser());
    for (const token of [
      await tokenFor('perennial:users'),
      (await server.token(ADMIN, { scope: 'perennial:admin:read' })).body.access_token,
    ]) {
      const { status, text } = await callWith(token, '/user-export');
      expect([status, text.includes(hash)]).toEqual([200, false]);
      expect((await callWith(token, '/user-export?with_hashes=true')).status).toBe(403);
    }
    expect((await server.admin('GET', '/user-export?with_hashes=true')).text).toContain(hash);
    expect(await server.listAll('/audit?action=users.export_hashes')).toHaveLength(1);
  });
});
