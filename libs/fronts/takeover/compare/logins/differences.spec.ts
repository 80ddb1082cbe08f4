import type { Step } from '../report';
import { tokensIn } from './answer';
import type { Fields } from './answer';
import { judge } from './differences';
import { Secrets } from './secrets';

const TOKEN = 'a-token-of-twenty-ch';

function differences(step: Step, spring: Fields, perennial: Fields) {
  const observations = [
    { step, server: 'Spring', issuer: 'Spring', facts: spring },
    { step, server: 'Perennial', issuer: 'Perennial', facts: perennial },
  ] as const;
  const routes = { token: '/oauth/token', check: '/oauth/check_token' };
  return judge(observations, routes, new Secrets([TOKEN, 'p&ss word'], ['7'])).differences;
}

it.each<Fields>([
  { access_token: TOKEN, refresh_token: 'r' },
  { code: 200, data: { token: TOKEN, refreshToken: 'r', tokenHead: 'Bearer ' } },
  { data: { accessToken: `Bearer ${TOKEN}`, refreshToken: 'r' } },
  { result: { value: TOKEN, refreshToken: { value: 'r' } } },
])('finds the tokens in %j', (body) => {
  expect(tokensIn({ status: 200, body })).toEqual({ access: TOKEN, refresh: 'r' });
});

it.each([null, 'The password is not right', { token: null }])('finds none where data is %j', (data) => {
  expect(tokensIn({ status: 200, body: { code: 500, data } })).toBeUndefined();
});

it('sees no difference in what differs between any two logins', () => {
  const now = Date.now();
  const body = (n: number, order: string[]) => ({
    body: {
      ...{
        access_token: `t${n}`,
        jti: `j${n}`,
        expires_in: 3600 - n,
        exp: Math.floor(now / 1000) + 9000 + n,
      },
      ...{ timestamp: now + n, at: new Date(now - n * 8 * 3600_000).toISOString().slice(0, 19) },
      ...{ scope: order.join(' '), authorities: order.map((authority) => ({ authority })) },
    },
  });
  expect(differences('login', body(0, ['a', 'b']), body(1, ['b', 'a']))).toEqual([]);
});

it('sees another lifetime, id, type or authority', () => {
  const found = differences(
    'check',
    { body: { expires_in: 3600, id: 2n ** 60n, dept: 1, authorities: ['a', 'b'] } },
    { body: { expires_in: 43200, id: 2n ** 60n + 1n, dept: '1', authorities: ['b', 'c'], active: true } },
  );
  expect(found).toMatchObject([
    { field: 'body.expires_in', matters: true, cure: expect.stringContaining('access_token_validity') },
    { field: 'body.id', matters: true, cure: expect.stringContaining('PERENNIAL_TOKEN_ATTRIBUTES') },
    { field: 'body.dept', matters: true },
    { field: 'body.authorities', matters: true, spring: ['a'], found: ['c'] },
    { field: 'body.active', matters: false },
  ]);
});

it('hides what Spring has stored of secrets, and does not ask for them', () => {
  const spring = {
    principal: { fields: { password: 'e10adc39', note: `$2a$10$abc or p%26ss+word or ${TOKEN}` } },
    details: { client_secret: 'other', code: '7', tenant: 'north-7' },
  };
  expect(
    differences('stored login', spring, {
      principal: { fields: { password: null, note: null } },
      details: {},
    }),
  ).toMatchObject([
    { field: 'principal.fields.password', spring: '(hidden)', matters: false },
    { field: 'principal.fields.note', spring: '(hidden) or (hidden) or (hidden)', matters: true },
    { field: 'details.client_secret', spring: '(hidden)', matters: false },
    { field: 'details.code', spring: '(hidden)', matters: false },
    { field: 'details.tenant', spring: 'north-7', cure: expect.stringContaining(':param.NAME') },
  ]);
});
