import { Get, Query } from '@nestjs/common';
import { AUDIT_ACTIONS, AuditSearch } from '@perennial/domain/events';
import { AdminController, Operation } from '../http/admin-controller';
import { PageOf, pageRequest, pageView } from '../http/paging';
import type { PageView } from '../http/paging';
import { AuditActions, auditEntryView, AuditEntryView, AuditQuery } from './audit.dto';

@AdminController('audit')
export class AuditController {
  constructor(private readonly audit: AuditSearch) {}

  @Get()
  @Operation('List admin changes and self-registrations, newest first', { returns: PageOf(AuditEntryView) })
  async list(@Query() query: AuditQuery): Promise<PageView<AuditEntryView>> {
    const { actor, actor_user_name, action, target, user_name, client_id } = query;
    const [since, until] = [query.since, query.until].map((time) =>
      time === undefined ? undefined : Date.parse(time),
    );
    return pageView(
      await this.audit.page(
        { actor, actor_user_name, action, target, user_name, client_id, since, until },
        pageRequest(query, /^\d{1,15}$/),
      ),
      auditEntryView,
    );
  }

  @Get('actions')
  @Operation('The actions that the audit records', { returns: AuditActions })
  actions(): AuditActions {
    return { items: AUDIT_ACTIONS };
  }
}
