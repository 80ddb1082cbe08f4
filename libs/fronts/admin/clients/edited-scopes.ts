import { Injectable } from '@nestjs/common';
import { ClientDirectory } from '@perennial/domain/clients';
import { Settings } from '@perennial/platform/config';
import { Database, Meta } from '@perennial/platform/database';
import { AuditLog, UPGRADE } from '../audit/audit-log';
import { ClientAdmin } from './client-admin';

const DONE = 'edited_scopes_fixed';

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

  /** For a start. It is done once, so that an admin may let such a client step up again. */
  async fix(): Promise<void> {
    if (this.settings.registration.scopes.length === 0) return;
    if (await this.database.session((manager) => this.meta.get(manager, DONE))) return;
    for (const id of await this.audit.targetsWithChanged('scope')) {
      const client = await this.directory.findUncached(id);
      if (client?.settings.self_registered) await this.clients.patch(UPGRADE, id, { fixed_scope: true });
    }
    await this.database.transaction((transaction) => this.meta.set(transaction, DONE, 'true'));
  }
}
