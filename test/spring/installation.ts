import type { Credentials } from '../support/api';
import type { TestDatabase } from '../support/database';
import { cli, freePort } from '../support/process';
import { start } from '../support/server';
import type { SettingValues, TestServer } from '../support/server';
import { passwordGrant } from './grants';
import { START_TIMEOUT, startJar } from './jvm';
import { addClientRow, addEmployee, createLegacyDatabase, EMPLOYEE_SETTINGS } from './legacy-database';
import type { Employee } from './legacy-database';
import { LegacySpring, Perennial } from './servers';

/** One token store, in the words of each server. */
export interface Store {
  spring: Record<string, string | number>;
  perennial: SettingValues;
}

export const OWN_PRINCIPAL = { PERENNIAL_PRINCIPAL_CLASS: 'com.example.legacy.Employee' };

export const BOTH_WAYS = [
  ['spring', 'perennial'],
  ['perennial', 'spring'],
] as const;

function dataSourceOf(database: TestDatabase) {
  const { host, pathname, username, password } = new URL(database.url);
  return {
    'spring.datasource.url': `jdbc:mysql://${host}${pathname}?sslMode=DISABLED&allowPublicKeyRetrieval=true`,
    'spring.datasource.username': decodeURIComponent(username),
    'spring.datasource.password': decodeURIComponent(password),
  };
}

/** Spring and Perennial side by side, on one database and one token store. */
export class Installation {
  database!: TestDatabase;
  spring!: LegacySpring;
  perennial!: Perennial;
  /** The client with which resource servers call `check_token`. */
  checker!: Credentials;
  /** New for each test, since both servers give the same token to the same user, client and scope. */
  client!: Credentials;
  user!: Employee;
  private settings!: SettingValues;
  private running!: TestServer;

  /** In the order of a real move: Spring has served a login before Perennial migrates. */
  async start(store: Store) {
    const port = await freePort();
    this.perennial = new Perennial(`http://127.0.0.1:${port}`);
    this.settings = { ...EMPLOYEE_SETTINGS, ...store.perennial, PORT: String(port) };
    this.database = await createLegacyDatabase();
    this.checker = await addClientRow(this.database);
    this.spring = new LegacySpring(
      await startJar('legacy', {
        ...dataSourceOf(this.database),
        ...store.spring,
        'remote.check-token-url': `${this.perennial.url}/oauth/check_token`,
        'remote.client-id': this.checker.client_id,
        'remote.client-secret': this.checker.client_secret!,
      }),
    );
    await this.addClientAndUser();
    await passwordGrant(this.spring, this.client, this.user);
    await this.run('migrate');
    await this.startPerennial();
  }

  async addClientAndUser() {
    this.client = await addClientRow(this.database);
    this.user = await addEmployee(this.database);
  }

  /** Stops Perennial and runs `rollback`. Perennial comes back once `work` is done. */
  async rolledBack(work: () => Promise<void>) {
    await this.running.close();
    try {
      await this.run('rollback');
      await work();
    } finally {
      await this.startPerennial();
    }
  }

  private async startPerennial() {
    this.running = await start({ database: this.database, settings: this.settings });
  }

  private async run(command: string) {
    expect(await cli(this.database, [command], this.settings)).toMatchObject({ code: 0 });
  }
}

/** The installation that the tests of a file share. */
export function useInstallation(prepareStore: () => Store | Promise<Store>) {
  const site = new Installation();
  beforeAll(async () => site.start(await prepareStore()), START_TIMEOUT);
  beforeEach(() => site.addClientAndUser());
  return site;
}
