import { Body, Delete, Get, Param, Put, Query, Res } from '@nestjs/common';
import { ApiHeader } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { CLIENTS_SCOPE } from '@perennial/domain/clients';
import { Scopes } from '@perennial/domain/approvals';
import type { DescribedScope, Description } from '@perennial/domain/approvals';
import { AuditLog, changesBetween } from '@perennial/domain/events';
import type { Actor, AuditAction } from '@perennial/domain/events';
import { Database, lockFor } from '@perennial/platform/database';
import { AdminController, CurrentActor, Operation } from '../http/admin-controller';
import { PageOf, pageRequest, pageView } from '../http/paging';
import type { PageView } from '../http/paging';
import {
  assertUnchanged,
  changedSinceRead,
  Conditional,
  etagFor,
  IfMatch,
  IfNoneMatch,
} from '../http/preconditions';
import { Problem } from '../http/problem';
import { assertMayDescribe, scopeNameProblem } from './scope-rules';
import { ScopeInput, ScopeQuery, scopeView, ScopeView } from './scope.dto';

@AdminController('scopes')
export class ScopesController {
  constructor(
    private readonly database: Database,
    private readonly scopes: Scopes,
    private readonly audit: AuditLog,
  ) {}

  @Get()
  @Operation('List the scopes that are described', { returns: PageOf(ScopeView), openTo: [CLIENTS_SCOPE] })
  async list(@Query() query: ScopeQuery): Promise<PageView<ScopeView>> {
    return pageView(await this.scopes.page(pageRequest(query), query.search), scopeView);
  }

  @Get(':name')
  @Operation("Read a scope's description", {
    returns: ScopeView,
    fails: [404],
    headers: ['ETag'],
    openTo: [CLIENTS_SCOPE],
  })
  async read(
    @Param('name') name: string,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<ScopeView> {
    const scope = existing(await this.database.session((manager) => this.scopes.find(manager, name)));
    reply.header('etag', etagOf(scope));
    return scopeView(scope);
  }

  @Put(':name')
  @Operation('Say what a scope allows, for the consent page', {
    returns: ScopeView,
    fails: [412],
    openTo: [CLIENTS_SCOPE],
  })
  @Conditional()
  @ApiHeader({ name: 'If-None-Match', required: false, description: 'With *, only if it has no description' })
  async describe(
    @CurrentActor() actor: Actor,
    @Param('name') name: string,
    @Body() input: ScopeInput,
    @IfMatch() ifMatch?: string,
    @IfNoneMatch() ifNoneMatch?: string,
  ): Promise<ScopeView> {
    const problem = scopeNameProblem(name);
    if (problem) throw Problem.field('name', problem);
    return scopeView(
      existing(await this.change(actor, 'scope.update', name, input.description, { ifMatch, ifNoneMatch })),
    );
  }

  @Delete(':name')
  @Operation('Remove a description; a standard scope gets its own back', {
    fails: [404, 412],
    openTo: [CLIENTS_SCOPE],
  })
  @Conditional()
  async remove(
    @CurrentActor() actor: Actor,
    @Param('name') name: string,
    @IfMatch() ifMatch?: string,
  ): Promise<void> {
    await this.change(actor, 'scope.delete', name, undefined, { ifMatch });
  }

  private change(
    actor: Actor,
    action: AuditAction,
    name: string,
    description: Description | undefined,
    { ifMatch, ifNoneMatch }: { ifMatch?: string; ifNoneMatch?: string },
  ): Promise<DescribedScope | undefined> {
    assertMayDescribe(actor, name);
    return this.database.transaction(async (transaction) => {
      await lockFor(transaction, 'scopes');
      const before = await this.scopes.find(transaction, name);
      if (!description) existing(before);
      assertUnchanged('description', before && etagOf(before), ifMatch);
      if (before && ifNoneMatch === '*') throw changedSinceRead('description');
      await this.scopes.save(transaction, name, description);
      const after = await this.scopes.find(transaction, name);
      await this.audit.record(
        transaction,
        actor,
        action,
        name,
        changesBetween(before?.description, after?.description),
      );
      return after;
    });
  }
}

function etagOf(scope: DescribedScope): string {
  return etagFor(JSON.stringify(scopeView(scope)));
}

function existing(scope: DescribedScope | undefined): DescribedScope {
  if (!scope) throw Problem.notFound('description');
  return scope;
}
