import { Injectable } from '@nestjs/common';
import { ClientDirectory } from '@perennial/domain/clients';
import { Settings } from '@perennial/platform/config';
import { Database, Meta } from '@perennial/platform/database';
import { AuditLog, UPGRADE } from '../audit/audit-log';
import { ClientAdmin } from './client-admin';

const READ_UP_TO = 'edited_scopes_read_up_to';

/** Storage format 2 has no `fixed_scope`. There, only the audit shows that an admin has decided a client's scope. */
@Injectable()
export class EditedScopes {
  constructor(
    private readonly database: Database,
    private readonly meta: Meta,
    private readonly audit: AuditLog,
    private readonly directory: ClientDirectory,
    private readonly clients: ClientAdmin,
    private readonly settings: Settings,
  ) {}

  /** For each start, since an instance of that format may have served an admin after the last one. */
  async fix(): Promise<void> {
    if (this.settings.registration.scopes.length === 0) return;
    const from = Number((await this.database.session((manager) => this.meta.get(manager, READ_UP_TO))) ?? 0);
    const to = Number((await this.audit.page({}, { limit: 1 })).items[0]?.id ?? 0);
    if (to <= from) return;
    const edited = new Set<string>();
    for (const { target, changes } of await this.audit.replacing(['scope', 'fixed_scope'], from, to)) {
      if ('fixed_scope' in changes) edited.delete(target);
      else edited.add(target);
    }
    for (const id of edited) {
      const settings = (await this.directory.findUncached(id))?.settings;
      if (settings?.self_registered && !settings.fixed_scope)
        await this.clients.patch(UPGRADE, id, { fixed_scope: true });
    }
    await this.database.transaction((transaction) => this.meta.set(transaction, READ_UP_TO, String(to)));
  }
}
