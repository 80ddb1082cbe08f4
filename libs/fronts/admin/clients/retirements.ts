import { Injectable } from '@nestjs/common';
import { Meta } from '@perennial/platform/database';
import type { Transaction } from '@perennial/platform/database';
import { sha256 } from '@perennial/platform/secrets';
import type { ClientChange } from './client-change';

const markOf = ({ target }: ClientChange): string => `retired_client:${sha256(target)}`;
const isActive = (client: ClientChange['after']): boolean => client?.archived === false;

/**
 * Tokens end when a client is retired, and again when that id returns, for any that another instance issued
 * in its last second. An id that we never retired keeps the tokens it has: Spring may have known it from code.
 */
@Injectable()
export class Retirements {
  constructor(private readonly meta: Meta) {}

  /** Gives the ids whose tokens end. An empty change counts too: the row may have been archived with SQL. */
  async note(transaction: Transaction, changes: readonly ClientChange[]): Promise<string[]> {
    const retiring = changes.filter(
      ({ action, before, after }) =>
        !isActive(after) && (!after || isActive(before) || action === 'client.archive'),
    );
    const arriving = changes.filter(({ before, after }) => isActive(after) && !isActive(before));
    const marks = await this.meta.present(transaction, arriving.map(markOf));
    await this.meta.setAll(transaction, retiring.map(markOf), 'true');
    return [...retiring, ...arriving.filter((change) => marks.has(markOf(change)))].map(
      ({ target }) => target,
    );
  }
}
