import { insert, range } from '../cost/installation';
import { start } from '../support/server';
import type { TestServer } from '../support/server';

let server: TestServer;
beforeAll(async () => {
  server = await start();
  for (const [username, attributes, authorities] of [
    ['User217', { name: 'Grace Hopper', email: 'Grace@Navy.example' }, ['OPS', 'ROLE_USER']],
    ['ИВАН', { name: 'Émile "Zola"' }, ['ops']],
    ['ΝΙΚΟΣ', { name: '张伟', note: 'grace' }, ['OPS_2']],
    ['100%', { email: 'a_b@example.test', name: 7 }, []],
    ['İpek', { email: 'axb@example.test', name: 'back\\slash' }, ['OPS', 'x'.repeat(250)]],
  ] as const)
    await server.addUser({ username, attributes, authorities });
});

const found = async (query: Record<string, string>) =>
  (await server.listAll(`/users?${new URLSearchParams(query)}`, 1)).map(({ username }) => username);

it.each([
  [{ q: 'uSER2' }, ['User217']],
  [{ q: 'grace' }, ['User217']],
  [{ q: 'E HOP' }, ['User217']],
  [{ q: 'grace@navy.EXAMPLE' }, ['User217']],
  [{ q: 'grace@navy.exampel' }, []],
  [{ q: 'ива' }, ['ИВАН']],
  [{ q: 'éMILE "z' }, ['ИВАН']],
  [{ q: 'νικος' }, ['ΝΙΚΟΣ']],
  [{ q: 'ipek' }, ['İpek']],
  [{ q: '伟' }, ['ΝΙΚΟΣ']],
  [{ q: '%' }, ['100%']],
  [{ q: 'a_b' }, ['100%']],
  [{ q: 'k\\s' }, ['İpek']],
  [{ q: "' OR 1=1 -- ?" }, []],
  [{ q: 'email' }, []],
  [{ q: '@example' }, ['100%', 'İpek']],
  [{ search: 'ива' }, ['ИВАН']],
  [{ search: 'grace' }, []],
  [{ authority: 'OPS' }, ['User217', 'İpek']],
  [{ authority: 'OP' }, []],
  [{ authority: 'OPS', q: '@example' }, ['İpek']],
])('finds by %j', async (query, names) => {
  expect(await found(query)).toEqual(names);
});

it('finds a user whose attributes MySQL takes for no JSON', async () => {
  await server.admin(
    'POST',
    '/users',
    '{"username":"far","password":"pw","attributes":{"name":"Odd","n":1e400}}',
  );
  expect(await found({ q: 'odd' })).toEqual(['far']);
});

it('lists the authorities in use, and the one that makes an admin', async () => {
  expect((await server.listAll('/authorities', 2)).map(({ name, users }) => [name, users])).toEqual([
    ['OPS', 2],
    ['OPS_2', 1],
    ['PERENNIAL_ADMIN', 0],
    ['ROLE_USER', 1],
    ['ops', 1],
    ['x'.repeat(250), 1],
  ]);
});

it('reads on past thousands that only seem to match', async () => {
  const rows = range(0, 4500).map((number) => ({
    username: `many-${number}`,
    name_key: String(number),
    password_hash: '',
    authorities: '[]',
    attributes: JSON.stringify(number % 2200 === 999 ? { name: 'Needle' } : { name: ['needle'] }),
  }));
  await insert(server.database, 'perennial_users', rows);
  expect(await found({ q: 'needle' })).toEqual(['many-3199', 'many-999']);
});
