import { setTimeout as sleep } from 'node:timers/promises';
import { start } from '../support/server';
import { Visitor } from '../support/visitor';
import { afterPassword, enrol, isSignedIn, nextCode } from './authenticator';

const PASSWORD = 'correct horse';
const collator = new Intl.Collator('en', { sensitivity: 'base' });
const named = (username: string) => ({ username, password: PASSWORD });
const record = (username: string, more = {}) => ({
  username,
  enabled: true,
  authorities: [],
  passwordHash: `{noop}${PASSWORD}`,
  ...more,
});

let findUser: (typed: string) => object | undefined;
const userSource = {
  findUser: async (typed: string) => findUser(typed) as never,
  verifyPassword: async (_user, password: string) => password === PASSWORD,
};

let server, client;
beforeAll(async () => {
  server = await start({ userSource });
  client = await server.addClient();
});

/** As a query on MySQL would, it ignores case, accents and trailing spaces. It gives back what was typed. */
const echoing = (stored: string, more = {}) => {
  findUser = (typed) => (collator.compare(typed.trimEnd(), stored) === 0 ? record(typed, more) : undefined);
};
const grantStatus = async (name: string) => (await server.login(client, named(name))).status;
const pageAfter = async (name: string) => (await afterPassword(server, named(name))).path;

it.each([
  ['with a hash', 'alice', {}],
  ['that checks passwords itself', 'alison', { passwordHash: null }],
])('asks for the code under every spelling that a source %s takes', async (_kind, name, more) => {
  echoing(name, more);
  const { secret } = await enrol(server, named(name));
  const rest = name.slice(2);
  const spellings = [
    `Al${rest}`,
    name.toUpperCase(),
    `${name} `,
    `ál${rest}`,
    `ał${rest}`,
    `a\u200bl${rest}`,
  ];
  for (const spelling of spellings)
    expect([spelling, await grantStatus(spelling), await pageAfter(spelling)]).toEqual([
      spelling,
      400,
      '/login/code',
    ]);

  const { visitor, page } = await afterPassword(server, named(`Al${rest}`));
  await visitor.submit(page, { code: nextCode(secret) });
  expect([await isSignedIn(visitor), await pageAfter(name)]).toEqual([true, '/login/code']);
});

it.each([
  ['alida', 'ali\ufeffda'],
  ['adam', '\u0363dam'],
  ['νικος', 'νικοσ'],
  ['さくら', 'サクラ'],
  ['aaron', '\ua733ron'],
])('asks %s for the code as %j', async (name, other) => {
  echoing(name);
  await enrol(server, named(name));
  expect([await grantStatus(other), await pageAfter(other)]).toEqual([400, '/login/code']);
});

const turkish = new Intl.Collator('tr', { sensitivity: 'accent' });
const czech = new Intl.Collator('cs', { sensitivity: 'accent' });
const stripped = (name: string) => name.normalize('NFKD').replace(/\p{M}/gu, '');
it.each([
  ['normalises', 'Kate', '\u212aate', (one, other) => one.normalize() === other.normalize()],
  [
    'normalises more',
    'คำ',
    'ค\u0e4d\u0e32',
    (one, other) => one.normalize('NFKC') === other.normalize('NFKC'),
  ],
  ['strips marks', 'सीता', 'सत', (one, other) => stripped(one) === stripped(other)],
  ['strips accents', 'amy', 'amy\u0363', (one, other) => one.replace(/[\u0300-\u036f]/g, '') === other],
  ['is Turkish', 'mike', 'Mike', (one, other) => turkish.compare(one, other) === 0],
  ['is Czech', 'chris', 'Chris', (one, other) => czech.compare(one, other) === 0],
])('asks for the code where the source %s, of %s as %j', async (_how, name, other, isEqual) => {
  findUser = (typed) => (isEqual(typed, name) ? record(typed) : undefined);
  await enrol(server, named(name));
  expect(await pageAfter(other)).toBe('/login/code');
});

it('finds a factor that was set up under an odd spelling, and resets it under another', async () => {
  echoing('McDonald');
  await enrol(server, named('mcDonalD'));
  const before = await server.database.count('perennial_second_factors');
  expect([await grantStatus('mcdonald'), await grantStatus('McDonald')]).toEqual([400, 400]);
  expect((await server.admin('DELETE', '/users/McDonald/second-factor')).status).toBe(204);
  expect([await grantStatus('mcDonalD'), await server.database.count('perennial_second_factors')]).toEqual([
    200,
    before - 1,
  ]);
});

it('keeps the factor when the source begins to give the stored name', async () => {
  echoing('bob');
  await enrol(server, named('bOB'));
  findUser = (typed) => (typed.toLowerCase() === 'bob' ? record('bob') : undefined);
  expect(await pageAfter('bob')).toBe('/login/code');
});

it('finds a factor of storage format 2 under the usual spellings, and under all after its next use', async () => {
  const asFormat2 = () =>
    server.database.query('UPDATE perennial_second_factors SET user_name = NULL, skeleton_id = NULL');
  echoing('carol');
  await enrol(server, named('Carol'));
  await asFormat2();
  expect([await grantStatus('carol'), await grantStatus('CAROL ')]).toEqual([400, 400]);

  echoing('davidson');
  const { secret } = await enrol(server, named('DavidSon'));
  await asFormat2();
  const { visitor, page } = await afterPassword(server, named('DavidSon'));
  await visitor.submit(page, { code: nextCode(secret) });
  expect(await grantStatus('davidson')).toBe(400);
});

it.each([
  ['by case alone, in a source that minds it', 'erin', 'Erin', {}],
  ['by case alone, in a short name', 'li', 'Li', {}],
  ['by case alone, beyond ASCII', 'пётр', 'Пётр', {}],
  ['by a vowel sign', 'राम', 'रमा', {}],
  ['by their passwords', 'rene', 'rené', { passwordHash: '{noop}another' }],
  ['by their sub', 'zoe', 'zoë', { attributes: { sub: '2' } }],
])('does not ask one person for the code of another who differs %s', async (_how, name, other, more) => {
  findUser = (typed) => (typed === name ? record(name) : typed === other ? record(other, more) : undefined);
  await enrol(server, named(name));
  expect([await grantStatus(name), await grantStatus(other)]).toEqual([400, 200]);
  expect((await server.admin('DELETE', `/users/${encodeURIComponent(other)}/second-factor`)).status).toBe(
    404,
  );
});

it('counts wrong passwords together, however the name is spelled', async () => {
  echoing('bobo');
  for (let round = 0; round < 10; round++)
    await server.login(client, { username: 'bobo', password: 'wrong' });
  expect([await grantStatus('BOBO'), await grantStatus('bobo\u200b'), await grantStatus('bøbo')]).toEqual([
    429, 429, 429,
  ]);
});

it('gives a name no new count for padding, however long', async () => {
  findUser = (typed) => (typed.startsWith('pia') ? record(typed) : undefined);
  for (let round = 0; round < 10; round++)
    await server.login(client, { username: 'pia lund', password: 'wrong' });
  expect([
    await grantStatus(`pia lund${'\u0640'.repeat(130)}`),
    await grantStatus(`pia${'\u0640'.repeat(5000)} lund`),
    await grantStatus(`pia${' \u200b'.repeat(130)}lund`),
    await grantStatus('pia lu\ufeffnd'),
    await grantStatus('pia lind'),
  ]).toEqual([429, 429, 429, 429, 200]);
});

it('ends access under the usual other spellings too, and under the very name while the source is away', async () => {
  echoing('frank');
  const phone = await new Visitor(server.url).signIn(named('Frank'));
  const tokenOf = async (name: string) => (await server.login(client, named(name))).body.access_token;
  const shouted = await tokenOf('FRANK');
  const { body } = await server.admin('DELETE', '/tokens?user_name=frank');
  expect([body.sessions, await isSignedIn(phone), await server.isLive(shouted)]).toEqual([1, false, false]);

  const token = await tokenOf('frank');
  findUser = () => {
    throw new Error('away');
  };
  expect([
    (await server.admin('DELETE', '/tokens?user_name=frank')).status,
    await server.isLive(token),
  ]).toEqual([200, false]);
});

it.each([
  ['u12345', 'U12345'],
  ['élodie', 'Élodie'],
  ['иван', 'ИВАН'],
  ['otto ', 'otto'],
])('ends with "%s" what is under "%s"', async (name, other) => {
  echoing(other);
  const phone = await new Visitor(server.url).signIn(named(other));
  const { access_token } = (await server.login(client, named(other))).body;
  await server.admin('DELETE', `/tokens?user_name=${encodeURIComponent(name)}`);
  expect([await isSignedIn(phone), await server.isLive(access_token)]).toEqual([false, false]);
});

it('ends access under the other spellings while the source is slow', async () => {
  echoing('olga');
  const { access_token } = (await server.login(client, named('Olga'))).body;
  const atOnce = findUser;
  findUser = (typed) => sleep(1300).then(() => atOnce(typed));
  await server.admin('DELETE', '/tokens?user_name=olga');
  expect(await server.isLive(access_token)).toBe(false);
});

it('ends access under the very name while the source is silent', async () => {
  echoing('nora');
  const { access_token } = (await server.login(client, named('nora'))).body;
  findUser = () => new Promise(() => {});
  const { status } = await server.admin('DELETE', '/tokens?user_name=nora');
  expect([status, await server.isLive(access_token)]).toEqual([200, false]);
});

it.each(['built_in,custom', 'custom,built_in'])(
  'ends nothing of a like name with a built-in user, with %s',
  async (PERENNIAL_USER_SOURCES) => {
    findUser = () => undefined;
    const mixed = await start({
      database: server.database,
      userSource,
      settings: { PERENNIAL_USER_SOURCES },
    });
    await mixed.addUser({ username: 'rita' });
    echoing('rita');
    const { access_token } = (await mixed.login(client, named('RITA'))).body;
    expect([(await mixed.admin('DELETE', '/users/rita')).status, await mixed.isLive(access_token)]).toEqual([
      204,
      true,
    ]);
  },
);

it.each([
  ['gus', 'Gus', ['gus', 'Gus']],
  ['josé', 'jose', ['josé', 'jose']],
  ['hal', 'Hal', ['Hal']],
])('ends nothing with %s of another person, %s', async (name, namesake, known) => {
  findUser = (typed) => (known.includes(typed) ? record(typed) : undefined);
  const other = await new Visitor(server.url).signIn(named(namesake));
  await server.admin('DELETE', `/tokens?user_name=${encodeURIComponent(name)}`);
  expect(await isSignedIn(other)).toBe(true);
});

it('ends the tokens under other spellings of somebody who is gone', async () => {
  echoing('ida');
  const { access_token } = (await server.login(client, named('Ida'))).body;
  findUser = () => undefined;
  await server.admin('DELETE', '/tokens?user_name=ida');
  expect(await server.isLive(access_token)).toBe(false);
});

it('signs the other spellings out when a factor is reset', async () => {
  echoing('joan');
  const { visitor } = await enrol(server, named('Joan'));
  await server.admin('DELETE', '/users/joan/second-factor');
  expect(await isSignedIn(visitor)).toBe(false);
});

it.each([
  ['a user', 'bjørn', 'bjorn'],
  ['nobody', 'søren', 'soren'],
  ['nobody', 'sam', 'ßam'],
  ['nobody', 'κωστας', 'κωστασ'],
  ['nobody', 'c\u0363rla', 'carl\u0363'],
])('counts the guesses at %s called %s under %s too', async (_whom, name, other) => {
  findUser = (typed) => (typed === 'bjørn' ? record(typed) : undefined);
  for (let round = 0; round < 10; round++) await server.login(client, { username: name, password: 'wrong' });
  expect(await grantStatus(other)).toBe(429);
});

it('keeps a factor apart from a built-in user who has the stored spelling', async () => {
  const { database } = server;
  echoing('kim');
  await enrol(server, named('kim'));
  const builtIn = await (await start({ database })).addUser({ username: 'kim' });
  const mixed = await start({
    database,
    userSource,
    settings: { PERENNIAL_USER_SOURCES: 'built_in,custom' },
  });
  const statusOf = async (user) => (await mixed.login(client, user)).status;
  expect([await statusOf(named('KIM')), await statusOf(builtIn)]).toEqual([400, 200]);
  expect([(await mixed.admin('DELETE', '/users/kim')).status, await statusOf(named('KIM'))]).toEqual([
    204, 400,
  ]);
});

it.each([
  ['built_in,custom', 'lena', 'LENA'],
  ['custom,built_in', 'mona', 'mona'],
])('leaves a built-in user their own factor beside a namesake, with %s', async (sources, name, namesake) => {
  const { database } = server;
  findUser = () => undefined;
  const mixed = await start({ database, userSource, settings: { PERENNIAL_USER_SOURCES: sources } });
  const builtIn = await mixed.addUser({ username: name });
  const own = await enrol(mixed, builtIn);
  const passes = async (user, secret: string) => {
    const { visitor, page } = await afterPassword(mixed, user);
    await visitor.submit(page, { code: nextCode(secret) });
    return isSignedIn(visitor);
  };

  echoing(name);
  expect((await mixed.login(client, named(namesake))).status).toBe(200);
  const other = await enrol(mixed, named(namesake));
  expect([await passes(named(namesake), own.secret), await passes(named(namesake), other.secret)]).toEqual([
    false,
    true,
  ]);

  findUser = () => undefined;
  expect([(await mixed.login(client, builtIn)).status, await passes(builtIn, own.secret)]).toEqual([
    400,
    true,
  ]);
});
