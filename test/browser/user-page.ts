import { enrol, isSignedIn } from '../account/authenticator';
import type { Api } from '../support/api';
import { Visitor } from '../support/visitor';
import type { ConsolePage } from './console-page';

export const FIREFOX = 'Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0';

export async function signInWith(server: Api, { username, password }, userAgent: string) {
  const visitor = new Visitor(server.url);
  await visitor.submit(await visitor.request('/login'), { username, password }, { 'user-agent': userAgent });
  return visitor;
}

export async function lockOut(server: Api, client, user) {
  while ((await server.login(client, { ...user, password: 'wrong' })).status === 400);
}

/** What the page of a user offers, whichever source they are from. */
export function itEndsAccess(setting: () => { server: Api; ui: ConsolePage; addUser: () => Promise<any> }) {
  async function prepare() {
    const { server, ui, addUser } = setting();
    const user = await addUser();
    const client = await server.addClient({
      client_id: undefined,
      additional_information: { client_name: 'The Shop' },
    });
    return { server, ui, user, client, open: () => ui.visit(`user?name=${user.username}`) };
  }

  it('ends one session, and then all', async () => {
    const { server, ui, user, open } = await prepare();
    const visitors = [
      await signInWith(server, user, 'a'),
      await signInWith(server, user, 'b'),
      await signInWith(server, user, FIREFOX),
    ];
    await open();
    await ui.page.getByRole('row', { name: 'Firefox · Linux' }).getByRole('button').click();
    await ui.press('End');
    await ui.seen(`signed ${user.username} out of one browser.`);
    expect(await Promise.all(visitors.map(isSignedIn))).toEqual([true, true, false]);
    await ui.confirm('End all');
    await ui.announced('success', 'Ended 2 sessions.');
    await ui.seen('Not signed in on any browser.');
    expect(await Promise.all(visitors.map(isSignedIn))).toEqual([false, false, false]);
  });

  it('withdraws an app, signs out everywhere, and says when there was nothing to end', async () => {
    const { server, ui, user, client, open } = await prepare();
    const first = (await server.login(client, user)).body.access_token;
    await open();
    await ui.link('The Shop').waitFor();
    await ui.confirm('Withdraw');
    await ui.seen(`withdrew the access of The Shop to the account of ${user.username}.`);
    expect(await server.isLive(first)).toBe(false);

    const second = (await server.login(client, user)).body.access_token;
    await ui.confirm('Sign out everywhere');
    await ui.announced('success', 'Access tokens: 1');
    expect(await server.isLive(second)).toBe(false);
    await ui.confirm('Sign out everywhere');
    await ui.announced('warning', 'Nothing was ended');
  });

  it('releases a lock', async () => {
    const { server, ui, user, client, open } = await prepare();
    await lockOut(server, client, user);
    await open();
    await ui.seen(/Wrong passwords: refused from 1 address until/);
    await ui.confirm('Release');
    await ui.seen('Not locked');
    await ui.seen(`released the lock on ${user.username}.`);
    expect((await server.login(client, user)).status).toBe(200);
  });

  it('resets a second factor', async () => {
    const { server, ui, user, client, open } = await prepare();
    await enrol(server, user);
    await open();
    await ui.seen('10 recovery codes left');
    await ui.confirm('Reset');
    await ui.seen(`reset the second factor of ${user.username}.`);
    expect((await server.login(client, user)).status).toBe(200);
  });
}
