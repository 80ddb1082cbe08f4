import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { displayNameOf } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import { AuditLog, changesBetween, PURGE, SELF_REGISTRATION } from '@perennial/domain/events';
import { Database } from '@perennial/platform/database';

export type NoteRemoval = (client: Client, wasUsed: boolean) => Promise<void>;

/**
 * Puts self-registrations into the audit. A client that no user and no admin has touched takes its entry with it when it
 * goes, so strangers hold no more entries there than there are places for clients.
 */
@Injectable()
export class RegistrationAudit {
  constructor(
    private readonly database: Database,
    private readonly audit: AuditLog,
  ) {}

  async noteRegistration(transaction: EntityManager, client: Client, address?: string): Promise<void> {
    const changes = changesBetween(undefined, { ...described(client), address });
    await this.audit.record(transaction, SELF_REGISTRATION, 'client.register', client.id, changes);
  }

  /** Runs a transaction that may remove clients. Entries go after its commit, as the audit may refuse that. */
  async transaction<T>(
    work: (transaction: EntityManager, noteRemoval: NoteRemoval) => Promise<T>,
    options?: { readonly timeoutMs: number },
  ): Promise<T> {
    let needless: number[] = [];
    const result = await this.database.transaction((transaction) => {
      needless = [];
      return work(transaction, async (client, wasUsed) => {
        const latest = wasUsed ? null : await this.audit.latestOf(transaction, client.id);
        if (latest?.action === 'client.register') needless.push(Number(latest.id));
        // An unused one without any entry is from an earlier release.
        else if (wasUsed || latest) await this.notePurge(transaction, client);
      });
    }, options);
    await this.audit.forget(needless);
    return result;
  }

  private async notePurge(transaction: EntityManager, client: Client): Promise<void> {
    const changes = changesBetween(described(client), undefined);
    await this.audit.record(transaction, PURGE, 'client.purge', client.id, changes);
  }
}

function described(client: Client): object {
  const name = displayNameOf(client);
  return {
    client_name: name === client.id ? undefined : name,
    public: client.secret === null,
    scope: client.scope,
    authorized_grant_types: client.grantTypes,
    web_server_redirect_uri: client.redirectUris,
  };
}
