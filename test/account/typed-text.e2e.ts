import { hash } from '@node-rs/bcrypt';
import { URI } from 'otpauth';
import { uniqueName } from '../support/api';
import { eventually } from '../support/helpers';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';

const PASSWORD = 'correct horse';

let server: TestServer;
let client;
beforeAll(async () => {
  server = await start();
  client = await server.addClient();
});

/** Whose token a login gives, or else its status. */
async function signedInAs(username: string, password = PASSWORD, at = server) {
  const { status, body } = await at.login(client, { username, password });
  return status === 200 ? (await at.check(body.access_token)).body.user_name : status;
}

describe('a name', () => {
  it.each([
    [
      'alice@example.test',
      [
        'Alice@example.test',
        'ALICE@EXAMPLE.TEST ',
        'ａｌｉｃｅ＠example。test',
        '\u202aalice@example.test\u202c\n',
      ],
    ],
    ["Se\u0301an O'Brien-Roy", ['séan o’brien–roy', "Séan\u00a0O'Brien-Roy"]],
    ['irmak.straße', ['İrmak.straße', 'IRMAK.STRASSE']],
    ['欧阳\u200b雪', ['欧阳雪']],
  ])('finds %j as it is typed', async (username, spellings) => {
    await server.addUser({ username });
    for (const typed of spellings) expect([typed, await signedInAs(typed)]).toEqual([typed, username]);
    const visitor = await new Visitor(server.url).signIn({ username: spellings[0], password: PASSWORD });
    expect((await visitor.request('/account')).$('main').text()).toContain(username);
  });

  it('is its own where it is exact, and nobody where it could be two, or has other letters', async () => {
    for (const username of ['bob', 'Bob', 'rené', 'μαρια']) await server.addUser({ username });
    const found = [];
    for (const typed of ['bob', 'Bob', 'Ｂob ', 'BOB', 'rene', ' ', 'μαρ\u0345α', 'ΜΑΡΙΑ'])
      found.push(await signedInAs(typed));
    expect(found).toEqual(['bob', 'Bob', 400, 400, 400, 400, 400, 'μαρια']);
  });

  it('never leads past a disabled user, or to a namesake whose password fits', async () => {
    await server.addUser({ username: 'carol' });
    await server.addUser({ username: 'Carol', password: 'another horse', enabled: false });
    expect([await signedInAs('Carol'), await signedInAs('Carol', 'another horse')]).toEqual([400, 400]);
  });

  it.each([true, false])(
    'has one count of wrong passwords for all spellings, where its user exists: %s',
    async (exists) => {
      const username = uniqueName("d'arcy");
      if (exists) await server.addUser({ username });
      const spellings = [
        username,
        username.toUpperCase(),
        username.replace("'", '’'),
        username.replace('-', '—'),
      ];
      for (let guess = 0; guess < 10; guess++)
        expect(await signedInAs(spellings[guess % 4], 'wrong')).toBe(400);
      expect(await signedInAs(spellings[2])).toBe(429);
    },
  );

  it('finds the users of storage format 2, before and after they have their keys', async () => {
    for (const username of ['dora', 'emil', 'EMIL']) await server.addUser({ username });
    await server.database.query("UPDATE perennial_users SET name_key = NULL WHERE username <> 'EMIL'");
    expect([await signedInAs('Dora'), await signedInAs('Emil')]).toEqual(['dora', 400]);
    await start({ database: server.database });
    await eventually(async () =>
      expect(await server.database.count('perennial_users', 'name_key IS NULL')).toBe(0),
    );
    expect([await signedInAs('Dora'), await signedInAs('Emil')]).toEqual(['dora', 400]);
  });

  it("is another source's where that has it exactly, which is also asked for its plain form", async () => {
    for (const username of ['frank', 'gina']) await server.addUser({ username });
    const findUser = async (username: string) =>
      ['Frank', 'hugo'].includes(username)
        ? { username, authorities: [], enabled: true, passwordHash: `{noop}${PASSWORD}` }
        : undefined;
    const both = await start({
      database: server.database,
      settings: { PERENNIAL_USER_SOURCES: 'built_in,custom' },
      userSource: { findUser },
    });
    const found = [];
    for (const typed of ['Frank', 'Frank\u200b', 'frank ', 'Gina', 'ｈｕｇｏ', 'Hugo'])
      found.push(await signedInAs(typed, PASSWORD, both));
    expect(found).toEqual(['Frank', 'Frank', 'frank', 'gina', 'hugo', 400]);
  });
});

it('asks a slow source for all readings of a name at once, so that the wait shows no built-in user', async () => {
  await server.addUser({ username: 'ida' });
  const asked: string[] = [];
  const findUser = async (name: string) => {
    asked.push(name);
    await eventually(async () => expect(asked).toHaveLength(2));
    return undefined;
  };
  const settings = { PERENNIAL_USER_SOURCES: 'custom,built_in' };
  const both = await start({ database: server.database, settings, userSource: { findUser } });
  expect([await signedInAs('Ida', 'wrong', both), asked.sort()]).toEqual([400, ['Ida', 'ida']]);
});

describe('a password', () => {
  it.each([
    ['café au lait', 'cafe\u0301 au lait', true],
    ['cafe\u0301 au lait', 'café au lait', true],
    ['ｐａｓｓ　ｐｈｒａｓｅ！', 'pass phrase!', true],
    ['pass phrase!', 'pass\u00a0phrase！', true],
    ['pass phrase!', '\u200bpass phrase! \n', true],
    ['from a file\u200b 17\n', 'from a file 17', true],
    ['from a sheet 17\t\u200d', 'from a sheet 17', true],
    [`${'ﷺ'.repeat(8)}\n`, 'ﷺ'.repeat(8), true],
    [' spaces count ', ' spaces count ', true],
    ['ﷺ'.repeat(8), 'ﷺ'.repeat(8), true],
    [' spaces count ', 'spaces count', false],
    ['pass phrase!', 'Pass phrase!', false],
    ['café au lait', 'cafe au lait', false],
  ])('that is set as %j and typed as %j is right: %s', async (password, typed, isRight) => {
    const { username } = await server.addUser({ password });
    expect(await signedInAs(username, typed)).toBe(isRight ? username : 400);
  });

  it.each([
    ['cafe\u0301 au lait', 'café au lait'],
    ['ｐａｓｓ phrase', 'ｐａｓｓ phrase'],
  ])('that an earlier release has stored as %j is right as %j', async (stored, typed) => {
    const { username } = await server.addUser();
    await server.database.query('UPDATE perennial_users SET password_hash = ? WHERE username = ?', [
      await hash(stored, 4),
      username,
    ]);
    expect(await signedInAs(username, typed)).toBe(username);
  });

  it('that its user sets is the same from every keyboard, and is no new one in another form', async () => {
    const user = await server.addUser();
    const visitor = await new Visitor(server.url).signIn(user);
    const change = async (new_password: string, current_password = PASSWORD) =>
      (await visitor.submit(await visitor.request('/account/password'), { current_password, new_password }))
        .status;
    for (const weak of [
      'ｃorrect horse',
      `${PASSWORD} `,
      'e\u0301a\u0301o\u0301u\u0301',
      'ﷺ',
      'password\u200b',
      'password ',
    ])
      expect([weak, await change(weak)]).toEqual([weak, 400]);
    expect([await change(PASSWORD, `${PASSWORD} `), await change('ｖｉｏｌｅｔ tram 17\u200b')]).toEqual([
      400, 303,
    ]);
    expect(await signedInAs(user.username, 'violet tram 17')).toBe(user.username);
  });
});

it('keeps colons out of what an authenticator app reads as issuer and name, and takes a pasted code', async () => {
  const branded = await start({ database: server.database, settings: { PERENNIAL_BRAND_NAME: 'Acme: R&D' } });
  const visitor = await new Visitor(branded.url).signIn(await server.addUser({ username: 'corp:ida+1' }));
  const page = await visitor.request('/account/totp');
  const uri = page.$('#key-uri').attr('href');
  const { pathname, searchParams } = new URL(uri);
  const code = `\u202d${URI.parse(uri).generate()}\u202c`;
  const { $ } = await visitor.submit(page, { code, current_password: PASSWORD });
  expect([
    decodeURIComponent(pathname),
    searchParams.get('issuer'),
    $('.recovery-codes code').length,
  ]).toEqual(['/Acme R&D:corp ida+1', 'Acme R&D', 10]);
});
