import { Injectable } from '@nestjs/common';
import { ClientStore } from '@perennial/domain/clients';
import { AuditLog, UPGRADE } from '@perennial/domain/events';
import { Settings } from '@perennial/platform/config';
import { Database } from '@perennial/platform/database';
import { ClientAdmin } from './client-admin';

const ACTIONS = ['client.update', 'client.import', 'client.delete'];

/** Storage format 2 has no `fixed_scope`. There, only the audit shows that an admin has decided a client's scope. */
@Injectable()
export class EditedScopes {
  constructor(
    private readonly database: Database,
    private readonly audit: AuditLog,
    private readonly store: ClientStore,
    private readonly clients: ClientAdmin,
    private readonly settings: Settings,
  ) {}

  /** For each start, since an instance of that format may have served an admin after the last one. */
  async fix(): Promise<void> {
    if (this.settings.registration.scopes.length === 0) return;
    const edited = new Set<string>();
    for (const { target, changes } of await this.audit.replacing(ACTIONS, ['scope', 'fixed_scope'])) {
      // A deletion leaves no scope, and a metadata document may bring its client back.
      if ('fixed_scope' in changes || changes.scope?.to === undefined) edited.delete(target);
      else edited.add(target);
    }
    const clients = await this.database.session((manager) => this.store.findAllAlike(manager, [...edited]));
    for (const { id, settings } of clients)
      if (edited.has(id) && settings.self_registered && !settings.fixed_scope)
        await this.clients.patch(UPGRADE, id, { fixed_scope: true });
  }
}
