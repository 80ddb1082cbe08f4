import { AuditLog } from '@perennial/domain/events';
import { Sessions } from '@perennial/domain/sessions';
import { isSignedIn } from '../account/authenticator';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { Visitor } from '../support/visitor';
import { importInto } from './bulk';

let server: TestServer;
beforeAll(async () => {
  server = await start();
});
afterEach(() => jest.restoreAllMocks());

const setEnabled = ({ username }, enabled: boolean) =>
  importInto(server, `username,enabled\n${username},${enabled}`);

it('signs out somebody who signs in while the import that disables them is written', async () => {
  const [user, visitor, { record }] = [await server.addUser(), new Visitor(server.url), AuditLog.prototype];
  const states = [];
  // The entry for the file comes after the rows, and before the locks.
  jest.spyOn(AuditLog.prototype, 'record').mockImplementationOnce(async function (...args) {
    states.push(await isSignedIn(await visitor.signIn(user)));
    return record.apply(this, args);
  });
  await setEnabled(user, false);
  await setEnabled(user, true);
  expect([...states, await isSignedIn(visitor)]).toEqual([true, false]);
});

it('keeps no session that is stored just after its user was disabled', async () => {
  const [user, visitor, sessions] = [await server.addUser(), new Visitor(server.url), Sessions.prototype];
  const { start: store } = sessions;
  jest.spyOn(sessions, 'start').mockImplementationOnce(async function (...args) {
    await server.admin('PATCH', `/users/${user.username}`, { enabled: false });
    return store.apply(this, args);
  });
  const { username, password } = user;
  const { status } = await visitor.submit(await visitor.request('/login'), { username, password });
  await setEnabled(user, true);
  expect(status).not.toBe(303);
  expect([await isSignedIn(visitor), await server.database.count('perennial_sessions')]).toEqual([false, 0]);
});

it('signs somebody in while their lock row stays held', async () => {
  const own = await start({ settings: { PERENNIAL_DATABASE_TIMEOUT_MS: '3000' } });
  const [user, visitor] = [await own.addUser(), new Visitor(own.url)];
  await new Visitor(own.url).signIn(user);
  await own.database.script('BEGIN; UPDATE perennial_locks SET turn = turn + 1');
  await visitor.signIn(user).finally(() => own.database.script('ROLLBACK'));
  expect(await isSignedIn(visitor)).toBe(true);
});
