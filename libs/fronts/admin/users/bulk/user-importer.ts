import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import pLimit from 'p-limit';
import { isFullAdmin } from '@perennial/domain/access';
import { AuditLog, changesBetween } from '@perennial/domain/events';
import type { Actor } from '@perennial/domain/events';
import { lockOwner } from '@perennial/domain/issued';
import { PendingRevocations, TokenRevoker } from '@perennial/domain/tokens';
import type { Revocation } from '@perennial/domain/tokens';
import { Users, UserStore } from '@perennial/domain/users';
import { Database, DuplicateKeyError, inTurns, lockAtLength } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { Log } from '@perennial/platform/observability';
import { Problem } from '../../http/problem';
import { MAX_COLUMNS } from '../files/columns';
import { readUserFile } from '../files/user-file';
import type { UserRow } from '../files/user-row';
import { assertBuiltIn } from '../user-views';
import { UserWriter } from '../user-writer';
import { actorFor } from './announcing';
import { awaitsPassword, BulkLinks } from './bulk-links';
import type { LinkOptions } from './bulk-links';
import type { UsersImported } from './bulk.dto';
import { doubtsAbout } from './doubts';
import { ImportPlanner } from './import-plan';
import type { PlannedUser } from './import-plan';

export interface ImportOptions {
  readonly dryRun: boolean;
  readonly encoding?: string;
  /** For those of the file who have no password. */
  readonly links?: LinkOptions;
}

const MAX_ATTEMPTS = 3;
const MAX_FAULTS_PER_ROW = 5;
const WRITING = { timeoutMs: 120_000, patienceMs: 30_000 };
const REVOKING_MS = 30_000;
const TOKENS_LEFT =
  'All is saved, but some tokens have not been removed yet. A running server goes on with that';

/** A user has been changed since the plan was made. */
class OutdatedPlanError extends Error {}

/** Creates and updates the built-in users of a file, all or nothing. */
@Injectable()
export class UserImporter {
  private readonly oneAtATime = pLimit(1);

  constructor(
    private readonly database: Database,
    private readonly users: Users,
    private readonly store: UserStore,
    private readonly planner: ImportPlanner,
    private readonly writer: UserWriter,
    private readonly links: BulkLinks,
    private readonly pending: PendingRevocations,
    private readonly revoker: TokenRevoker,
    private readonly audit: AuditLog,
    private readonly log: Log,
  ) {}

  async import(actor: Actor, bytes: Buffer, options: ImportOptions): Promise<UsersImported> {
    assertBuiltIn(this.users);
    if (options.links) this.links.assertPossible(options.links);
    const { result, planned, revocations } = await this.oneAtATime(() => this.apply(actor, bytes, options));
    if (options.dryRun) return result;
    const warning = await this.finish(disabledFirst(revocations, planned));
    const names = planned.flatMap(({ after }) => (after.passwordHash === null ? after.username : []));
    return {
      ...result,
      warning,
      links: options.links && (await this.links.make(actor, names, options.links)),
    };
  }

  private async apply(
    actor: Actor,
    bytes: Buffer,
    { dryRun, encoding: givenEncoding }: ImportOptions,
  ): Promise<{ result: UsersImported; planned: PlannedUser[]; revocations: Revocation[] }> {
    const { rows, encoding } = await readUserFile(bytes, givenEncoding);
    for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
      const planned = await this.planner.plan(actor, rows);
      const edits = planned.filter(({ isChanged }) => isChanged);
      assertNoFaults(rows);
      await this.rehearseOwnEdit(actor, edits);
      assertNoFaults(rows);
      const result = { dry_run: dryRun, ...summaryOf(planned), encoding };
      try {
        const revocations = dryRun || edits.length === 0 ? [] : await this.write(actor, edits, result);
        return { result, planned, revocations };
      } catch (error) {
        const isTaken =
          error instanceof DuplicateKeyError || (error instanceof Problem && error.status === 409);
        if (!isTaken && !(error instanceof OutdatedPlanError)) throw error;
      }
    }
    throw new Problem(409, 'Somebody else keeps changing these users. Nothing was imported; try again');
  }

  /** Whether an admin remains shows only once all changes to admins are written. */
  private async rehearseOwnEdit(actor: Actor, edits: readonly PlannedUser[]): Promise<void> {
    const ofAdmins = edits.filter(({ before, after }) => isFullAdmin(before ?? after) || isFullAdmin(after));
    const own = ofAdmins.find(({ after }) => after.username === actor.userName);
    if (!own) return;
    await this.database
      .transaction((transaction) => this.writer.write(transaction, actor, ofAdmins), { rollBack: true })
      .catch((error) => own.row.note(error));
  }

  private async write(
    actor: Actor,
    edits: readonly PlannedUser[],
    result: UsersImported,
  ): Promise<Revocation[]> {
    // Left unfinished, one would later end what the user gets from now on.
    const letIn = new Set(edits.flatMap(({ after }) => (after.enabled ? after.username : [])));
    const unfinished = await this.pending.idleFor(0);
    await this.revoker.finishEach(unfinished.filter(({ owner }) => letIn.has(owner.userName ?? '')));
    await actor.confirm?.();
    const { created, updated } = result;
    return this.database.transaction(async (transaction) => {
      await lockAtLength(transaction, 'user import');
      const revocations: Revocation[] = [];
      for await (const some of inTurns(edits)) {
        await this.holdUnchanged(transaction, some);
        revocations.push(...(await this.writer.writeRows(transaction, actorFor(actor, edits.length), some)));
      }
      await this.audit.record(
        transaction,
        actor,
        'users.import',
        '',
        changesBetween({}, { created, updated }),
      );
      // As late as can be, since everybody shares these few locks. Whoever has read a user under one is done by then.
      await lockOwner(
        transaction,
        ...edits.flatMap(({ before }) => (before ? { userName: before.username } : [])),
      );
      return [...revocations, ...(await this.writer.conclude(transaction, actor, edits))];
    }, WRITING);
  }

  private async holdUnchanged(transaction: Transaction, edits: readonly PlannedUser[]): Promise<void> {
    const read = new Map(edits.flatMap(({ before }) => (before ? [[before.username, before] as const] : [])));
    const now = await this.store.holdAll(transaction, [...read.keys()]);
    if (now.length < read.size || now.some((user) => !isDeepStrictEqual(user, read.get(user.username))))
      throw new OutdatedPlanError();
  }

  /** The import is committed, and what is left stays on record. So a failure is only a warning. */
  private async finish(revocations: readonly Revocation[]): Promise<string | undefined> {
    const signal = AbortSignal.timeout(REVOKING_MS);
    try {
      await this.revoker.finishEach(revocations, signal);
      return signal.aborted ? TOKENS_LEFT : undefined;
    } catch (error) {
      this.log.warn('Tokens of imported users are left to be removed', { reason: String(error) });
      return TOKENS_LEFT;
    }
  }
}

function disabledFirst(revocations: readonly Revocation[], planned: readonly PlannedUser[]): Revocation[] {
  const disabled = new Set(planned.flatMap(({ after }) => (after.enabled ? [] : after.username)));
  const rank = ({ owner }: Revocation): number => (disabled.has(owner.userName ?? '') ? 0 : 1);
  return [...revocations].sort((one, other) => rank(one) - rank(other));
}

/** Unlike other refusals, it lists every bad row. */
function assertNoFaults(rows: readonly UserRow[]): void {
  const bad = rows.flatMap((row, index) => (row.faults.length > 0 ? { row, position: index + 1 } : []));
  if (bad.length === 0) return;
  const errors = bad.flatMap(({ row, position }) =>
    row.faults
      .slice(0, MAX_FAULTS_PER_ROW)
      .map((fault) => ({ line: row.line, row: position, username: row.name, ...fault })),
  );
  throw new Problem(400, `Bad rows: ${bad.length} of ${rows.length}. Nothing was imported`, errors);
}

function summaryOf(planned: readonly PlannedUser[]): Omit<UsersImported, 'dry_run'> {
  const count = (test: (user: PlannedUser) => unknown): number => planned.filter(test).length;
  const attributes = new Set<string>();
  for (const { row } of planned)
    for (const name of row.attributes.keys()) if (attributes.size < MAX_COLUMNS) attributes.add(name);
  return {
    created: count(({ before }) => !before),
    updated: count(({ before, isChanged }) => before && isChanged),
    unchanged: count(({ isChanged }) => !isChanged),
    disabled: count(({ before, after }) => before?.enabled && !after.enabled),
    passwords_replaced: count(
      ({ before, after }) => before?.passwordHash && before.passwordHash !== after.passwordHash,
    ),
    without_password: count(({ after }) => awaitsPassword(after)),
    attributes: [...attributes],
    doubts: doubtsAbout(planned, [...attributes]),
  };
}
