import { uniqueName } from '../support/api';
import type { TestDatabase } from '../support/database';
import { eventually } from '../support/helpers';
import type { SettingValues } from '../support/server';
import { GROUPS, PEOPLE, startSlapd } from '../ldap/slapd';

/** Users who are kept elsewhere, and what their keeper can do to them. Each is an admin, and one of the staff. */
export interface ExternalUsers {
  settings: SettingValues;
  add(username: string, password: string): Promise<unknown>;
  setEnabled(username: string, isEnabled: boolean): Promise<unknown>;
  setPassword(username: string, password: string): Promise<unknown>;
  remove(username: string): Promise<unknown>;
  /** To somebody with the same password, so that only the subject tells the two apart. */
  passNameOn(username: string, password: string): Promise<unknown>;
  takeAway(username: string, authority: 'PERENNIAL_ADMIN' | 'STAFF'): Promise<unknown>;
}

export async function usersInTable(database: TestDatabase): Promise<ExternalUsers> {
  await database.script(`CREATE TABLE staff (
    id VARCHAR(50), name VARCHAR(50), password VARCHAR(50), enabled INT, authority VARCHAR(50), team VARCHAR(50),
    post VARCHAR(50))`);
  const update = (username: string, column: string, value: unknown) =>
    database.query(`UPDATE staff SET ${column} = ? WHERE name = ?`, [value, username]);
  return {
    settings: {
      PERENNIAL_USER_QUERY: 'SELECT name, password, enabled FROM staff WHERE name = ?',
      PERENNIAL_USER_AUTHORITIES_QUERY:
        'SELECT authority FROM staff WHERE name = :username UNION SELECT post FROM staff WHERE name = :username',
      PERENNIAL_USER_ATTRIBUTES_QUERY: 'SELECT id AS sub, team FROM staff WHERE name = ?',
    },
    add: (username, password) =>
      database.query("INSERT INTO staff VALUES (?, ?, ?, 1, 'PERENNIAL_ADMIN', 'sales', 'STAFF')", [
        uniqueName('id'),
        username,
        `{noop}${password}`,
      ]),
    setEnabled: (username, isEnabled) => update(username, 'enabled', Number(isEnabled)),
    setPassword: (username, password) => update(username, 'password', `{noop}${password}`),
    remove: (username) => database.query('DELETE FROM staff WHERE name = ?', [username]),
    passNameOn: (username) => update(username, 'id', uniqueName('id')),
    takeAway: (username, authority) =>
      authority === 'STAFF' ? update(username, 'post', 'ALUMNI') : update(username, 'authority', 'ROLE_USER'),
  };
}

export async function usersInDirectory(): Promise<ExternalUsers> {
  const slapd = await startSlapd();
  const groups = { PERENNIAL_ADMIN: `cn=admins,${GROUPS}`, STAFF: `cn=STAFF,${GROUPS}` };
  for (const rdn of ['cn=admins', 'cn=STAFF']) await slapd.addGroup(rdn);
  const dnOf = (username: string) => `uid=${username},${PEOPLE}`;
  const add = async (username: string, userPassword: string) => {
    await slapd.addUser({ userPassword }, username);
    for (const group of Object.values(groups)) await slapd.change(group, { member: dnOf(username) }, 'add');
  };
  return {
    settings: {
      ...slapd.settings,
      PERENNIAL_LDAP_GROUP_AUTHORITIES: `PERENNIAL_ADMIN=${groups.PERENNIAL_ADMIN}`,
    },
    add,
    setEnabled: (username, isEnabled) =>
      slapd.change(dnOf(username), { pwdAccountLockedTime: isEnabled ? [] : '000001010000Z' }),
    async setPassword(username, userPassword) {
      const changedAt = async () => (await slapd.read(dnOf(username))).pwdChangedTime;
      const before = await changedAt();
      // The time of a change is kept to the second.
      await eventually(async () => {
        await slapd.change(dnOf(username), { userPassword });
        expect(await changedAt()).not.toBe(before);
      });
    },
    remove: (username) => slapd.remove(dnOf(username)),
    async passNameOn(username, password) {
      for (const group of Object.values(groups))
        await slapd.change(group, { member: dnOf(username) }, 'delete');
      await slapd.remove(dnOf(username));
      await add(username, password);
    },
    takeAway: (username, authority) => slapd.change(groups[authority], { member: dnOf(username) }, 'delete'),
  };
}
