import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { Batcher, Database, whereIn } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import { sha256 } from '@perennial/platform/secrets';
import type { Account } from '../account';
import type { UsedContext } from '../context/login-context';
import { Namesakes } from '../context/namesakes';
import { skeletonsOf, usualSpellings } from '../spelling';
import { subjectOfName } from '../subject';
import { Users } from '../users';
import { LASTING_SUBJECT } from './second-factor.entity';
import type { SecondFactorEntity } from './second-factor.entity';

/** An account, or the name of somebody who is gone from the source. */
export type Holder = Account | { readonly username: string; readonly context?: UsedContext };

export interface Factor extends Omit<SecondFactorEntity, 'last_step'> {
  /** Its user's name, if it is stored under another spelling than the one that was asked for. */
  readonly spelling?: string;
}

type ExactLookUp = (transaction: EntityManager) => Promise<Factor[]>;

const COLUMNS = ['name_id', 'subject_id', 'skeleton_id'] as const;
type Keys = Record<(typeof COLUMNS)[number], string[]>;

const SELECT = `SELECT id, ${COLUMNS.join(', ')}, user_name, login_context, secret, recovered_at FROM perennial_second_factors`;
const LOOKUPS = { size: 32, concurrency: 2, waiting: 10_000 };

export const isAccount = (holder: Holder): holder is Account => 'subject' in holder;

/** The columns by which a factor is found under this name. */
export function nameColumns(name: string): Pick<Factor, 'name_id' | 'user_name' | 'skeleton_id'> {
  return { name_id: sha256(name), user_name: name, skeleton_id: sha256(skeletonsOf(name)[0]) };
}

/** Finds a user's factor by their `sub`, their name, or another spelling of it, so that no way to type it gets round. */
@Injectable()
export class FactorFinder {
  /** Every authorization asks. */
  private readonly lookUps = new Batcher((wanted: Keys[]) => this.lookUp(wanted), LOOKUPS);

  constructor(
    private readonly database: Database,
    private readonly users: Users,
    private readonly namesakes: Namesakes,
    private readonly log: Log,
  ) {}

  async find(account: Account): Promise<Factor | undefined> {
    return (await this.findAll(account))[0];
  }

  /** The best match first. It may ask the user source, so it must not run in a transaction. */
  async findAll(account: Account): Promise<Factor[]> {
    const found: Factor[] = [];
    for (const factor of await this.candidatesFor(account)) {
      if (await this.isAnothers(account, factor)) continue;
      const isOwn = factor.subject_id === sha256(account.subject);
      if (isOwn || factor.subject_id !== (await this.namesakeIdOf(account, factor.spelling)))
        found.push(factor);
      else this.warnOfNamesake(account);
    }
    return found;
  }

  /** Gives a look-up, for a transaction, of those under this very name or `sub`. */
  async exactLookUp(holder: Holder): Promise<ExactLookUp> {
    const keys = this.ownKeys(holder);
    const namesakeId = isAccount(holder) ? await this.namesakeIdOf(holder) : undefined;
    const others = await this.othersFoundBy(holder, keys);
    return async (transaction) => {
      const rows = await this.database.executeIn<Factor>(transaction, ...selectionOf([keys]));
      return bestFirst(rows, keys).filter(
        ({ id, subject_id }) => subject_id !== namesakeId && !others.includes(id),
      );
    };
  }

  /** The contexts in which the users of this very name have set theirs up. */
  async contextsOf(name: string): Promise<string[]> {
    const rows = await this.lookUps.add(this.ownKeys({ username: name }));
    return [...new Set(rows.flatMap(({ login_context }) => login_context ?? []))];
  }

  private async isAnothers(
    account: Account,
    { user_name, subject_id, skeleton_id, login_context }: Factor,
  ): Promise<boolean> {
    if (account.source.hasLastingSubjects && skeleton_id === LASTING_SUBJECT)
      return subject_id !== sha256(account.subject);
    const name = user_name ?? account.username;
    if (await this.namesakes.isAnothers(account, name, login_context)) return true;
    // One from before the source gave a `sub` may well be their own.
    const own = [account.subject, subjectOfName(name), subjectOfName(name, login_context ?? undefined)];
    return (
      !own.map(sha256).includes(subject_id) && this.namesakes.isOfOneWhoLeft(account, name, login_context)
    );
  }

  private async othersFoundBy(holder: Holder, keys: Keys): Promise<string[]> {
    const ids: string[] = [];
    const mayShareName =
      holder.context !== undefined || (isAccount(holder) && holder.source.hasLastingSubjects);
    for (const factor of mayShareName ? await this.lookUps.add(keys) : [])
      if (isAccount(holder) ? await this.isAnothers(holder, factor) : factor.login_context !== holder.context)
        ids.push(factor.id);
    return ids;
  }

  private async candidatesFor(account: Account): Promise<Factor[]> {
    const keys = this.ownKeys(account);
    if (account.source.hasExactNames) return bestFirst(await this.lookUps.add(keys), keys);
    // A factor of storage format 2 has no skeleton until its next use.
    const usual = usualSpellings(account.username);
    const rows = await this.lookUps.add({
      name_id: [...keys.name_id, ...usual.map(sha256)],
      subject_id: keys.subject_id,
      skeleton_id: skeletonsOf(account.username).map(sha256),
    });
    const found = bestFirst(rows, keys);
    for (const row of rows.filter((each) => !matches(each, keys))) {
      const spelling = [row.user_name ?? '', ...usual].find((name) => sha256(name) === row.name_id);
      if (spelling !== undefined && (await this.users.isAlsoSpelled(account, spelling)))
        found.push({ ...row, spelling });
    }
    return found;
  }

  /** The `subject_id` of a built-in user whose factor the name would find too. */
  private async namesakeIdOf(account: Account, name = account.username): Promise<string | undefined> {
    const namesake = await this.users.builtInNamesakeOf(account, name);
    // With the same `sub`, it is one person who has been moved.
    return namesake && namesake.subject !== account.subject ? sha256(namesake.subject) : undefined;
  }

  private warnOfNamesake({ username }: Account): void {
    this.log.warnOnce(
      `factor ${username}`,
      "A built-in user's second factor is not asked of their namesake",
      {
        user_name: username,
      },
    );
  }

  private ownKeys(holder: Holder): Keys {
    const account = isAccount(holder) ? holder : undefined;
    return {
      name_id: account && this.users.needsSubject(account.source) ? [] : [sha256(holder.username)],
      subject_id: account ? [sha256(account.subject)] : [],
      skeleton_id: [],
    };
  }

  private async lookUp(wanted: Keys[]): Promise<Factor[][]> {
    const rows = await this.database.execute<Factor>(...selectionOf(wanted));
    return wanted.map((keys) => rows.filter((row) => matches(row, keys)));
  }
}

function matches(row: Factor, keys: Keys): boolean {
  return COLUMNS.some((column) => keys[column].includes(row[column] ?? ''));
}

function bestFirst(rows: Factor[], keys: Keys): Factor[] {
  const rank = ({ subject_id }: Factor): number => Number(keys.subject_id.includes(subject_id));
  return rows.filter((row) => matches(row, keys)).sort((a, b) => rank(b) - rank(a));
}

function selectionOf(wanted: Keys[]): [sql: string, values: string[]] {
  const parts = COLUMNS.flatMap((column) => {
    const values = wanted.flatMap((keys) => keys[column]);
    return values.length > 0 ? [whereIn(SELECT, column, values)] : [];
  });
  return [parts.map(([sql]) => sql).join(' UNION ALL '), parts.flatMap(([, values]) => values)];
}
