import { Injectable } from '@nestjs/common';
import type { Client } from '@perennial/domain/clients';
import type { Transaction } from '@perennial/platform/database';
import { clientKey, overlapKey } from './use-keys';
import { latestOf, UseTable } from './use-table';

export interface ClientUse {
  readonly usedAt: number | null;
  /** Within the present overlap. */
  readonly previousSecretUsedAt: number | null;
}

/** When each client was last given a token or proved who it is. */
@Injectable()
export class ClientUsage {
  constructor(private readonly table: UseTable) {}

  noteUse(clientId: string): void {
    this.table.note({ holder: clientKey(clientId), at: Date.now() });
  }

  notePreviousSecret({ id, previousSecret }: Client): void {
    if (!previousSecret) return;
    const { expiresAt } = previousSecret;
    this.table.note({ holder: overlapKey(id, previousSecret), at: Date.now(), expiresAt });
  }

  /** One query for all of these. */
  async of(clients: readonly Client[]): Promise<(client: Client) => ClientUse> {
    const uses = await this.table.read(
      clients.flatMap(({ id, previousSecret }) => [
        clientKey(id),
        ...(previousSecret ? [overlapKey(id, previousSecret)] : []),
      ]),
    );
    return ({ id, createdAt, previousSecret }) => ({
      usedAt: latestOf(uses.get(clientKey(id)), createdAt),
      previousSecretUsedAt: previousSecret && latestOf(uses.get(overlapKey(id, previousSecret))),
    });
  }

  /** For a removal that has no `client.delete` in the audit. */
  forget(transaction: Transaction, clientId: string): Promise<void> {
    return this.table.forget(transaction, [clientKey(clientId)]);
  }
}
