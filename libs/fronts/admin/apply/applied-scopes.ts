import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { Scopes } from '@perennial/domain/approvals';
import type { Description } from '@perennial/domain/approvals';
import { AuditLog, changesBetween } from '@perennial/domain/events';
import type { Actor } from '@perennial/domain/events';
import { Database, lockFor } from '@perennial/platform/database';
import { OutdatedChangeError } from '../clients/client-writer';
import type { Faults } from '../http/faults';
import { Problem } from '../http/problem';
import { isJsonObject, validated } from '../http/validation';
import { assertMayDescribe, scopeNameProblem } from '../scopes/scope-rules';
import { ScopeInput } from '../scopes/scope.dto';

const MAX_SCOPES = 1000;

/** Without `after`, the description is pruned. With the same on both sides, it only becomes managed. */
export interface ScopeChange {
  readonly name: string;
  readonly before?: Description;
  readonly after?: Description;
}

/** The scope descriptions of a file. */
@Injectable()
export class AppliedScopes {
  constructor(
    private readonly database: Database,
    private readonly scopes: Scopes,
    private readonly audit: AuditLog,
  ) {}

  async plan(actor: Actor, given: unknown, prune: boolean, faults: Faults): Promise<ScopeChange[]> {
    if (!isJsonObject(given))
      throw Problem.field('scopes', 'must be an object with a description for each scope');
    if (Object.keys(given).length > MAX_SCOPES)
      throw Problem.field('scopes', `must have at most ${MAX_SCOPES} items`);
    const [own, managed] = await this.database.session(
      async (manager) => [await this.scopes.own(manager), await this.scopes.managed(manager)] as const,
    );
    const gone = prune
      ? [...own.keys()].filter((name) => managed.has(name) && !Object.hasOwn(given, name))
      : [];
    const changes: ScopeChange[] = [];
    for (const name of [...Object.keys(given), ...gone])
      await faults.at(`scopes.${name.slice(0, 300)}`, 'body', async () => {
        assertMayDescribe(actor, name);
        const after = Object.hasOwn(given, name) ? await descriptionIn(name, given[name]) : undefined;
        const before = own.get(name);
        if (!managed.has(name) || !isDeepStrictEqual(before, after)) changes.push({ name, before, after });
      });
    return changes;
  }

  /** Throws `OutdatedChangeError` if one has been changed since the plan. */
  async write(transaction: EntityManager, actor: Actor, changes: readonly ScopeChange[]): Promise<void> {
    if (changes.length === 0) return;
    await lockFor(transaction, 'scopes');
    const own = await this.scopes.own(transaction);
    for (const { name, before, after } of changes) {
      if (!isDeepStrictEqual(own.get(name), before)) throw new OutdatedChangeError();
      if (after) await this.scopes.markManaged(transaction, name);
      if (isDeepStrictEqual(before, after)) continue;
      await this.scopes.save(transaction, name, after);
      const action = after ? 'scope.update' : 'scope.delete';
      await this.audit.record(transaction, actor, action, name, changesBetween(before, after));
    }
  }
}

/** It may be one English text, `{en, zh}`, or the body that `PUT /admin/scopes/{name}` takes. */
async function descriptionIn(name: string, given: unknown): Promise<Description> {
  const problem = scopeNameProblem(name);
  if (problem) throw Problem.field('body', problem);
  const words = typeof given === 'string' ? { en: given } : given;
  const body = isJsonObject(words) && 'description' in words ? words : { description: words };
  return (await validated(ScopeInput, body)).description;
}
