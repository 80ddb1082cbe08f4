import { SettingError } from '@perennial/platform/config';
import type { QueryValue, UserQueries } from '@perennial/platform/config';
import {
  DatabaseError,
  DatabaseUnavailableError,
  readFlag,
  readText,
  readTyped,
  UnstorableValueError,
} from '@perennial/platform/database';
import type { Database, ResultColumn, ResultSet } from '@perennial/platform/database';
import type { Log } from '@perennial/platform/observability';
import { accountOf } from '../account';
import { labelProblem, nest } from '../attributes';
import type { Attributes } from '../attributes';
import { NO_CONTEXT } from '../context/login-context';
import type { LoginContext } from '../context/login-context';
import type { Abilities, FoundUser, Source } from '../source';

const SETTINGS = {
  user: 'PERENNIAL_USER_QUERY',
  authorities: 'PERENNIAL_USER_AUTHORITIES_QUERY',
  attributes: 'PERENNIAL_USER_ATTRIBUTES_QUERY',
};
const NOTHING: ResultSet = { columns: [], rows: [] };
const PASSWORD_LABEL = /(password|passwd|pwd|salt)(_?hash)?$/i;

/** Users in the application's own tables, read as Spring's `JdbcDaoImpl` reads them. */
export class QueryUserSource implements Source {
  readonly abilities: Abilities;
  attributeColumns: readonly ResultColumn[] = [];

  constructor(
    private readonly database: () => Promise<Database>,
    private readonly log: Log,
    private readonly queries: UserQueries,
  ) {
    const knowsAuthorities = queries.authorities !== undefined;
    this.abilities = { isManagedHere: false, knowsAuthorities, hasExactNames: false, givesStoredNames: true };
  }

  get mayGoByClient(): boolean {
    return this.values.includes('client_id');
  }

  get mayGoByParameters(): boolean {
    return this.values.some((value) => typeof value === 'object');
  }

  private get values(): QueryValue[] {
    const { user, authorities, attributes } = this.queries;
    return [user, authorities, attributes].flatMap((query) => query?.values ?? []);
  }

  async find(name: string, context: LoginContext): Promise<FoundUser | undefined> {
    const [row, ...others] = (await this.run('user', name, context)).rows;
    const username = readText(row?.[0]);
    if (!row || username === null) return undefined;
    if (others.length > 0) return this.refuse('user', username, 'gives several rows for one name');
    if (row.length < 3)
      return this.refuse('user', username, 'must give three columns: name, password, enabled');
    const [roles, described] = await Promise.all([
      this.run('authorities', username, context),
      this.run('attributes', username, context),
    ]);
    if (described.rows.length > 1)
      return this.refuse('attributes', username, 'gives several rows for one name');
    const authorities = [...new Set(roles.rows.flatMap((role) => readText(role.at(-1)) || []))];
    const record = {
      username,
      passwordHash: readText(row[1]),
      enabled: readFlag(row[2]),
      authorities,
      attributes: attributesIn(described),
    };
    return { account: accountOf(record, this.abilities, this.log), passwordHash: record.passwordHash };
  }

  async check(): Promise<void> {
    const password = (await this.run('user', '')).columns[1]?.origin;
    await this.run('authorities', '');
    const { columns } = await this.run('attributes', '');
    const leak = columns.find(
      ({ label, origin }) => PASSWORD_LABEL.test(label) || (origin !== undefined && origin === password),
    );
    const problem = leak
      ? `has the password in its column "${leak.label}". Name the columns that you need`
      : labelProblem(columns.map(({ label }) => label));
    if (problem) throw new SettingError(SETTINGS.attributes, problem);
    this.attributeColumns = columns;
  }

  private refuse(query: keyof UserQueries, username: string, problem: string): undefined {
    this.log.warnOnce(`user query ${username}`, `${SETTINGS[query]} ${problem}, so the user is refused`, {
      user_name: username,
    });
    return undefined;
  }

  private async run(query: keyof UserQueries, name: string, context = NO_CONTEXT): Promise<ResultSet> {
    const [select, setting] = [this.queries[query], SETTINGS[query]];
    if (select === undefined) return NOTHING;
    const values = select.values.map((value) => valueFor(value, name, context));
    try {
      return await (await this.database()).executeForOperator(select.sql, values);
    } catch (error) {
      if (!(error instanceof DatabaseError) || error instanceof DatabaseUnavailableError) throw error;
      if (!(error instanceof UnstorableValueError))
        throw new SettingError(setting, `does not run: ${error.message}`);
      if (!values.some(Boolean))
        throw new SettingError(setting, `does not run: The database answered ${error.code}`);
      // No row can have a name that its column cannot hold. But the name is to blame only if another one runs.
      await this.run(query, '');
      return NOTHING;
    }
  }
}

function valueFor(value: QueryValue, name: string, context: LoginContext): string | null {
  if (value === 'username') return name;
  return (value === 'client_id' ? context.clientId : context.parameters.get(value.parameter)) ?? null;
}

function attributesIn({ columns, rows: [row] }: ResultSet): Attributes {
  if (!row || labelProblem(columns.map(({ label }) => label))) return {};
  return nest(
    columns.map((column, index) => {
      const value = row[index];
      // A binary key has one spelling, whether or not its bytes happen to be text.
      const isBinaryKey = column.label === 'sub' && Buffer.isBuffer(value);
      return [column.label, isBinaryKey ? value.toString('hex') : readTyped(value, column)];
    }),
  );
}
