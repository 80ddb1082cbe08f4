import { invalidGrant } from '../../apps/server';
import { ALL_GRANTS, DEVICE_GRANT, uniqueName } from '../support/api';
import type { Credentials } from '../support/api';
import { eventually } from '../support/helpers';
import { send } from '../support/http';
import { createServableDatabase } from '../support/migrated-database';
import { start } from '../support/server';
import type { SettingValues, TestServer } from '../support/server';
import { addUpstream, company } from '../upstreams/provider';
import type { Company } from '../upstreams/provider';
import { backChannel } from './back-channel';
import { usersInDirectory, usersInTable } from './external-users';
import type { ExternalUsers } from './external-users';

export type Source = 'built in' | 'queries' | 'directory';
/** A stored token is in the tables, or in Redis if `on-redis.ts` has been set up. */
export type Store = 'stored' | 'jwt';

export interface Installation {
  store: Store;
  /** Missing if the users are built in. */
  external?: ExternalUsers;
  server: TestServer;
  settings: SettingValues;
  /** Shares its tokens, as Spring's clients do. It is the app that gets withdrawn. */
  shop: Credentials;
  /** Has a token for each login, and rotates them. */
  blog: Credentials;
  adminTool: Credentials;
  backChannel: Awaited<ReturnType<typeof backChannel>>;
  upstream: { id: string; company: Company };
  addUser(): Promise<{ username: string; password: string }>;
  /** An instance on the same database that demands a second factor of everybody. */
  strictServer(): Promise<TestServer>;
}

/** Shorter than any code or token lives, so that a session can expire alone. */
export const SESSION_SECONDS = 180;
export const ADMIN_USER = { authorities: ['PERENNIAL_ADMIN', 'STAFF'], attributes: { team: 'sales' } };
const PASSWORD = 'correct horse';

const JWT_STORE = { PERENNIAL_TOKEN_STORE: 'jwt', PERENNIAL_JWT_KEY: '123' };

async function byName(request) {
  const user = await request.findUser(request.parameters.get('name'));
  if (!user) throw invalidGrant('No such user');
  return request.issue(user);
}
const grants = [
  { type: 'sms', exchange: byName },
  { type: 'passkey', exchange: byName, satisfiesSecondFactor: true },
];

/** The admin API takes one only where there are built-in users for it to make. Here it is for links. */
async function addProvider(server: TestServer, issuer: string, hasOtherUsers: boolean) {
  const admin = hasOtherUsers ? await start({ database: server.database }) : server;
  const { id } = await addUpstream(admin, { issuer, allowed_domains: ['*'] });
  if (admin !== server) await admin.close();
  await eventually(async () => expect((await send(`${server.url}/login`)).text).toContain(id));
  return id;
}

/** A server with its apps. Every user is an admin, so as to have every way in. */
export async function install(store: Store, source: Source): Promise<Installation> {
  const database = await createServableDatabase();
  const external = await { queries: usersInTable, directory: usersInDirectory }[source]?.(database);
  const settings = {
    HOST: 'localhost',
    PERENNIAL_CONSOLE: 'true',
    PERENNIAL_SESSION_SECONDS: String(SESSION_SECONDS),
    // All the refusals come from one address.
    PERENNIAL_MAX_FAILURES: '1000',
    ...(store === 'jwt' && JWT_STORE),
    ...external?.settings,
  };
  const startWith = (more: SettingValues) => start({ database, grants, settings: { ...settings, ...more } });
  // The first start with a console prints its admin's password.
  const stdout = jest.spyOn(process.stdout, 'write').mockReturnValue(true);
  const server = await startWith({}).finally(() => stdout.mockRestore());
  const corp = await company();
  const channel = await backChannel();
  const app = {
    scope: ['openid', 'profile', 'email', 'read', 'write', 'orders'],
    authorized_grant_types: [...ALL_GRANTS, DEVICE_GRANT, 'sms', 'passkey'],
    autoapprove: true,
    backchannel_logout_uri: channel.uri,
  };
  let strict: Promise<TestServer> | undefined;
  return {
    store,
    external,
    server,
    settings,
    shop: await server.addClient({ ...app, token_per_login: false, openid_client: false }),
    blog: await server.addClient({ ...app, rotate_refresh_tokens: true }),
    adminTool: await server.addClient({ scope: ['perennial:admin'], authorized_grant_types: ['password'] }),
    backChannel: channel,
    upstream: { id: await addProvider(server, corp.issuer, external !== undefined), company: corp },
    async addUser() {
      const user = { username: uniqueName('user'), password: PASSWORD };
      await (external?.add(user.username, user.password) ?? server.addUser({ ...ADMIN_USER, ...user }));
      return user;
    },
    strictServer: () => (strict ??= startWith({ PERENNIAL_REQUIRE_SECOND_FACTOR: 'all' })),
  };
}
