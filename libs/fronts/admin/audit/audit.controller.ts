import { Get, Query } from '@nestjs/common';
import { USERS_SCOPE } from '@perennial/domain/clients';
import { AUDIT_ACTIONS, AuditSearch } from '@perennial/domain/events';
import type { Actor } from '@perennial/domain/events';
import { assertAboutOneUser } from '../access/limits';
import { AdminController, CurrentActor, Operation } from '../http/admin-controller';
import { PageOf, pageRequest, pageView } from '../http/paging';
import type { PageView } from '../http/paging';
import { spanIn } from '../http/span';
import { AuditActions, auditEntryView, AuditEntryView, AuditQuery } from './audit.dto';

@AdminController('audit')
export class AuditController {
  constructor(private readonly audit: AuditSearch) {}

  @Get()
  @Operation('List admin changes and self-registrations, newest first', {
    returns: PageOf(AuditEntryView),
    openTo: [USERS_SCOPE],
  })
  async list(@CurrentActor() caller: Actor, @Query() query: AuditQuery): Promise<PageView<AuditEntryView>> {
    assertAboutOneUser(caller, query);
    const { actor, actor_user_name, action, target, user_name, client_id } = query;
    return pageView(
      await this.audit.page(
        { actor, actor_user_name, action, target, user_name, client_id, ...spanIn(query) },
        pageRequest(query, /^\d{1,15}$/),
      ),
      auditEntryView,
    );
  }

  @Get('actions')
  @Operation('The actions that the audit records', { returns: AuditActions, openTo: [USERS_SCOPE] })
  actions(): AuditActions {
    return { items: AUDIT_ACTIONS };
  }
}
