import { MadeUsers } from '../../libs/domain/access/upstream/made-users';
import { afterPassword, isSignedIn } from '../account/authenticator';
import { addWithEmail, choose, CHOSEN, enrol, forget, linkFor } from '../people/links';
import { mailbox, untilOutboxIsEmpty } from '../people/mailbox';
import type { Mailbox } from '../people/mailbox';
import { travel } from '../support/helpers';
import { bearer, send } from '../support/http';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';
import { addUpstream, company, travelOn } from './provider';
import type { Company } from './provider';

const staff = new Map<string, object>();
const userSource = { findUser: async (name: string) => staff.get(name) as any };

let server: TestServer;
let corp: Company;
let box: Mailbox;
let upstream;
beforeAll(async () => {
  [corp, box] = [await company(), await mailbox()];
  server = await start({
    userSource,
    settings: { ...box.settings, PERENNIAL_USER_SOURCES: 'built_in,custom' },
  });
  const fields = { issuer: corp.issuer, allowed_domains: ['corp.test'], authorities_claim: 'groups' };
  upstream = await addUpstream(server, fields);
});

const nameBehind = async (person) =>
  (await corp.signIn(server, upstream, person)).last.$('.lead').text().split(' ').at(-1);

async function press(visitor: Visitor, button: string, current_password: string) {
  return visitor.submit(await visitor.request('/account/upstreams'), {
    [button]: upstream.id,
    current_password,
  });
}

async function link(user, person) {
  const visitor = await new Visitor(server.url).signIn(user);
  corp.typing = person;
  return { visitor, last: await travelOn(visitor, await press(visitor, 'link', user.password)) };
}

it('links by a sign-in to both, tells the user, and changes nothing of them', async () => {
  const [user, person] = [await addWithEmail(server), corp.hire({ groups: ['DEV'] })];
  const { last } = await link(user, person);
  expect(last.text).toContain(person.email);
  expect((await box.mail(user.email)).subject).toContain('another account can now sign you in');
  await server.admin('PATCH', `/users/${user.username}`, { username: 'linked' });
  expect(await nameBehind(person)).toBe('linked');
  const { authorities, attributes } = (await server.admin('GET', '/users/linked')).body;
  expect([authorities, attributes]).toEqual([['ROLE_USER'], { email: user.email }]);
});

it("takes the password, an admitted account, and one that is nobody else's", async () => {
  const [user, made] = [await server.addUser(), corp.hire()];
  const visitor = await new Visitor(server.url).signIn(user);
  expect((await press(visitor, 'link', 'wrong')).status).toBe(400);
  expect((await link(user, corp.hire({ email: 'me@private.test' }))).last.status).toBe(403);
  const name = await nameBehind(made);
  expect([(await link(user, made)).last.status, await nameBehind(made)]).toEqual([409, name]);
  await server.admin('DELETE', `/users/${name}`);
  await link(user, made);
  expect(await nameBehind(made)).toBe(user.username);
});

it('links nothing to whoever has signed in to the browser meanwhile', async () => {
  const [user, other, person] = [await server.addUser(), await server.addUser(), corp.hire()];
  const visitor = await new Visitor(server.url).signIn(user);
  const away = await press(visitor, 'link', user.password);
  await visitor.signIn(other);
  corp.typing = person;
  expect((await travelOn(visitor, away)).status).toBe(400);
  expect(await nameBehind(person)).toMatch(/@corp/);
});

it("does not get round the user's second factor", async () => {
  const [user, person] = [await server.addUser(), corp.hire()];
  await link(user, person);
  await enrol(server, user);
  const { visitor, last } = await corp.signIn(server, upstream, person);
  expect([last.$('#code').length, await isSignedIn(visitor)]).toEqual([1, false]);
  expect((await afterPassword(server, user)).path).toBe('/login/code');
});

it('is undone, with the browsers that came in by it', async () => {
  const [user, person] = [await server.addUser(), corp.hire()];
  const { visitor } = await link(user, person);
  const elsewhere = (await corp.signIn(server, upstream, person)).visitor;
  await press(visitor, 'unlink', user.password);
  expect([await isSignedIn(visitor), await isSignedIn(elsewhere)]).toEqual([true, false]);
  expect(await nameBehind(person)).not.toBe(user.username);
});

it.each([
  ['an admin', ({ username }) => server.admin('PATCH', `/users/${username}`, { password: 'after a leak' })],
  ['a link', async (user) => choose(server, await linkFor(server, user))],
])('is removed by a new password from %s', async (_, reset) => {
  const [user, person] = [await server.addUser(), corp.hire()];
  await link(user, person);
  await reset(user);
  expect(await nameBehind(person)).not.toBe(user.username);
});

it('lets nobody in whose login was under way at such a reset', async () => {
  const [user, person] = [await server.addUser(), corp.hire()];
  await link(user, person);
  jest.spyOn(MadeUsers.prototype, 'update').mockImplementationOnce(async () => {
    await server.admin('PATCH', `/users/${user.username}`, { password: 'after a leak' });
  });
  const { visitor, last } = await corp.signIn(server, upstream, person);
  expect([last.status, await isSignedIn(visitor)]).toEqual([403, false]);
  expect((await server.admin('GET', `/users/${user.username}/sessions`)).body.items).toEqual([]);
});

it('works for a user of another source, and does not pass to the next holder of their name', async () => {
  const record = { username: 'kim', authorities: [], enabled: true, passwordHash: '{noop}pw' };
  const person = corp.hire();
  staff.set('kim', { ...record, attributes: { sub: '1' } });
  await link({ username: 'kim', password: 'pw' }, person);
  expect(await nameBehind(person)).toBe('kim');
  staff.set('kim', { ...record, attributes: { sub: '2' } });
  const { visitor, last } = await corp.signIn(server, upstream, person);
  expect([last.status, await isSignedIn(visitor)]).toEqual([403, false]);
});

it('gives a user whom it has made no link to make, and no password by mail', async () => {
  const person = corp.hire();
  const { visitor } = await corp.signIn(server, upstream, person);
  expect((await visitor.request('/account/upstreams')).location).toBe(`${server.url}/account`);
  for (const name of [await nameBehind(person), person.email]) await forget(server, name);
  await untilOutboxIsEmpty(server);
  expect(box.to(person.email)).toEqual([]);
});

it('lets a full admin, and no narrow one, turn such a user into an ordinary one', async () => {
  const person = corp.hire();
  const username = await nameBehind(person);
  const token = (await server.token(await server.addClient({ scope: ['perennial:users'] }))).body
    .access_token;
  const asNarrow = await send(`${server.url}/admin/users/${username}/link`, {
    method: 'POST',
    headers: bearer(token),
  });
  const patch = { method: 'PATCH', headers: bearer(token), body: '{"password": "known"}' };
  expect([asNarrow.status, (await send(`${server.url}/admin/users/${username}`, patch)).status]).toEqual([
    403, 403,
  ]);
  await choose(server, await linkFor(server, { username }));
  travel(8 * 86_400);
  await new Visitor(server.url).signIn({ username: person.email, password: CHOSEN });
  person.groups = ['DEV'];
  expect(await nameBehind(person)).toBe(username);
  expect((await server.admin('GET', `/users/${username}`)).body.authorities).toEqual([]);
});
