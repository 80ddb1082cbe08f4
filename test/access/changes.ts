// The rows of `expected.ts`: the states of an account, and the ways of ending access.
import { choose, linkFor } from '../people/links';
import { uniqueName } from '../support/api';
import { travel } from '../support/helpers';
import { formOf } from '../support/http';
import type { Form } from '../support/http';
import { cli } from '../support/process';
import type { Visitor } from '../support/visitor';
import { ADMIN_USER, SESSION_SECONDS } from './installation';
import type { Installation, Source } from './installation';
import type { Person } from './person';

export interface Scene extends Installation {
  bystander: Person;
  /** Tries each of this user's ways in, and drops the outcomes. */
  tryEveryWay(): Promise<unknown>;
}

export interface Change {
  make(person: Person, scene: Scene): unknown;
  /** What is for the queries can be done in a directory too. */
  onlyFor?: Source;
  /** `npm test` has time for about one change of each kind. */
  isQuick?: true;
  /** What the user has to have before, if it matters. */
  secondFactor?: boolean;
  /** The shop's `allowed_authorities` before. With it, the shop is opened to everybody again after the row. */
  shopAllows?: string[];
}

type Changes = Record<string, Change>;

const NEW_PASSWORD = 'another long phrase';

async function admin({ server }: Person, method: string, path: string, body?: object) {
  expect([200, 204]).toContain((await server.admin(method, path, body)).status);
}

const patch = (person: Person, fields: object) => admin(person, 'PATCH', `/users/${person.username}`, fields);
const remove = (person: Person) => admin(person, 'DELETE', `/users/${person.username}`);

async function submit(browser: Visitor, path: string, fields: Form = {}) {
  expect((await browser.submit(await browser.request(path), fields)).status).toBe(303);
}

/** The page has many forms, and `Visitor.submit` would send the fields of the first along. */
async function press(browser: Visitor, formSelector: string) {
  const page = await browser.request('/account');
  const form = page.$(formSelector);
  expect(form).toHaveLength(1);
  page.$('form').not(form).remove();
  expect((await browser.submit(page)).status).toBe(303);
}

const ownerIn = ({ username }: Person, { shop }: Scene) =>
  formOf({ user_name: username, client_id: shop.client_id });

const NONE: Changes = {
  nothing: { isQuick: true, make: () => undefined },
  'nothing, with a factor': { secondFactor: true, make: () => undefined },
};

const BUILT_IN: Changes = {
  disabled: { isQuick: true, make: (person) => patch(person, { enabled: false }) },
  'disabled, enabled': {
    async make(person) {
      await patch(person, { enabled: false });
      await patch(person, { enabled: true });
    },
  },
  deleted: { make: remove },
  renamed: { make: (person) => patch(person, { username: uniqueName('renamed') }) },
  // With the same password, so that only the subject tells the two apart.
  'name passed on': {
    async make(person) {
      await remove(person);
      await person.server.addUser({ ...ADMIN_USER, username: person.username, password: person.password });
    },
  },
  'made again with its sub': {
    async make(person) {
      const { server, username, password } = person;
      const { sub } = (await server.admin('GET', `/users/${username}`)).body;
      await remove(person);
      await server.addUser({ ...ADMIN_USER, username, password, sub });
    },
  },
  'password set by a link': {
    async make(person) {
      const { answer } = await choose(person.server, await linkFor(person.server, person), NEW_PASSWORD);
      expect(answer.status).toBe(303);
    },
  },
  'password set by admin': { make: (person) => patch(person, { password: NEW_PASSWORD }) },
  'password changed here': {
    isQuick: true,
    make: ({ here, password }) =>
      submit(here, '/account/password', { current_password: password, new_password: NEW_PASSWORD }),
  },
  'perennial admin user': {
    async make({ server, username }, { settings }) {
      expect(await cli(server.database, ['admin', 'user', username], settings)).toMatchObject({ code: 0 });
    },
  },
  'password change required': {
    isQuick: true,
    make: (person) => patch(person, { password_change_required: true }),
  },
  'no longer admin': { make: (person) => patch(person, { authorities: ['ROLE_USER'] }) },
};

const IN_OPERATORS_TABLE: Changes = {
  'SQL: disabled': { make: ({ username }, { external }) => external.setEnabled(username, false) },
  'SQL: disabled, tried, enabled': {
    isQuick: true,
    async make({ username }, { external, tryEveryWay }) {
      await external.setEnabled(username, false);
      await tryEveryWay();
      await external.setEnabled(username, true);
    },
  },
  'SQL: deleted': { make: ({ username }, { external }) => external.remove(username) },
  'SQL: name passed on': {
    isQuick: true,
    make: ({ username, password }, { external }) => external.passNameOn(username, password),
  },
  'SQL: new password': {
    isQuick: true,
    make: ({ username }, { external }) => external.setPassword(username, NEW_PASSWORD),
  },
  'SQL: no longer admin': {
    make: ({ username }, { external }) => external.takeAway(username, 'PERENNIAL_ADMIN'),
  },
};

const SIGN_OUTS: Changes = {
  'signed out everywhere': {
    isQuick: true,
    make: (person) => admin(person, 'DELETE', `/tokens?user_name=${person.username}`),
  },
  '/logout here': { isQuick: true, make: ({ here }) => submit(here, '/logout') },
  'end-session here': {
    async make(person, { blog }) {
      const { id_token } = await person.tokensByCode(blog, 'openid');
      expect((await person.here.request(`/openid/logout?id_token_hint=${id_token}`)).status).toBe(200);
    },
  },
  'here ended from elsewhere': {
    make: async (person) => press(await person.elsewhere(), '#sessions > div:contains(Firefox) form'),
  },
  'all others signed out': {
    isQuick: true,
    make: ({ here }) => press(here, 'form:has([value=others])'),
  },
  'sessions expired': { isQuick: true, make: () => travel(SESSION_SECONDS + 1) },
  'same user signs in here': { make: (person) => person.signIn(person.here) },
  'other user signs in here': { make: ({ here }, { bystander }) => bystander.signIn(here) },
};

const WITHDRAWALS: Changes = {
  'shop withdrawn here': {
    isQuick: true,
    async make(person, { shop }) {
      // The page lists only the apps that have been used.
      await person.codeFor(shop, 'read');
      await press(person.here, `form:has([value=${shop.client_id}])`);
    },
  },
  "shop's approvals deleted": {
    async make(person, scene) {
      await person.codeFor(scene.shop, 'read');
      await admin(person, 'DELETE', `/approvals?${ownerIn(person, scene)}`);
    },
  },
  "shop's tokens deleted": {
    make: (person, scene) => admin(person, 'DELETE', `/tokens?${ownerIn(person, scene)}`),
  },
};

const SECOND_FACTOR: Changes = {
  'factor turned on here': { isQuick: true, secondFactor: false, make: (person) => person.enrol() },
  'factor turned off here': {
    secondFactor: true,
    make: (person) =>
      submit(person.here, '/account/totp', {
        action: 'remove',
        current_password: person.password,
        code: person.code(),
      }),
  },
  'factor reset by admin': {
    isQuick: true,
    secondFactor: true,
    make: (person) => admin(person, 'DELETE', `/users/${person.username}/second-factor`),
  },
  'factor demanded': { make: async (person, scene) => person.moveTo(await scene.strictServer()) },
};

const patchShop = (person: Person, { shop }: Scene, fields: object) =>
  admin(person, 'PATCH', `/clients/${shop.client_id}`, fields);
const allow = (person: Person, scene: Scene, ...allowed_authorities: string[]) =>
  patchShop(person, scene, { allowed_authorities });
const leaveStaff = (person: Person, { external }: Scene) =>
  external?.takeAway(person.username, 'STAFF') ?? patch(person, { authorities: ['PERENNIAL_ADMIN'] });

const WHO_MAY_USE: Changes = {
  'authority lost': { onlyFor: 'built in', isQuick: true, shopAllows: ['STAFF'], make: leaveStaff },
  'authority lost, given back': {
    onlyFor: 'built in',
    shopAllows: ['STAFF'],
    async make(person, scene) {
      await leaveStaff(person, scene);
      await patch(person, { authorities: ADMIN_USER.authorities });
    },
  },
  'one of two authorities lost': { shopAllows: ['STAFF', 'PERENNIAL_ADMIN'], make: leaveStaff },
  'SQL: authority lost': { onlyFor: 'queries', shopAllows: ['STAFF'], make: leaveStaff },
  'list narrowed': {
    shopAllows: ['STAFF', 'PERENNIAL_ADMIN'],
    async make(person, scene) {
      await leaveStaff(person, scene);
      await allow(person, scene, 'STAFF');
    },
  },
  'list set, emptied': {
    shopAllows: [],
    async make(person, scene) {
      await leaveStaff(person, scene);
      await allow(person, scene, 'STAFF');
      await allow(person, scene);
    },
  },
  'list set, with the user on it': { shopAllows: [], make: (person, scene) => allow(person, scene, 'STAFF') },
  'list widened': { shopAllows: ['STAFF'], make: (person, scene) => allow(person, scene, 'STAFF', 'GUESTS') },
  'factor required by shop': {
    isQuick: true,
    shopAllows: [],
    make: (person, scene) => patchShop(person, scene, { require_second_factor: true }),
  },
  'required factor is there': {
    secondFactor: true,
    shopAllows: [],
    make: (person, scene) => patchShop(person, scene, { require_second_factor: true }),
  },
};

const only = (onlyFor: Source, changes: Changes): Changes =>
  Object.fromEntries(Object.entries(changes).map(([name, change]) => [name, { ...change, onlyFor }]));

export const CHANGES: Changes = {
  ...NONE,
  ...only('built in', BUILT_IN),
  ...only('queries', IN_OPERATORS_TABLE),
  ...SIGN_OUTS,
  ...WITHDRAWALS,
  ...SECOND_FACTOR,
  ...WHO_MAY_USE,
};
