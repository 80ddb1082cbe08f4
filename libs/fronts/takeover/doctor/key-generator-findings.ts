import { Injectable } from '@nestjs/common';
import { sharedKey, TokenStore } from '@perennial/domain/tokens';
import { isSprings } from './rehearsal/holder-sample';
import type { Outcome } from './rehearsal/rehearsal';
import type { Finding } from './report';

/** Notices an `AuthenticationKeyGenerator` of the application's own: its tokens are not where a login would look. */
@Injectable()
export class KeyGeneratorFindings {
  constructor(private readonly tokens: TokenStore) {}

  /** `sharingClients` are those whose logins share a token here. */
  async find(outcomes: readonly Outcome[], sharingClients: ReadonlySet<string>): Promise<Finding[]> {
    const counts = new Map<string, { all: number; elsewhere: number }>();
    for (const { token, goesByParameters } of outcomes) {
      const { clientId } = token.holder.request;
      if (token.value === undefined || !isSprings(token) || goesByParameters || !sharingClients.has(clientId))
        continue;
      const underKey = await this.tokens.findByKey(sharedKey(token.holder));
      const { all, elsewhere } = counts.get(clientId) ?? { all: 0, elsewhere: 0 };
      // Another token there shows the same generator: two logins may have raced.
      counts.set(clientId, { all: all + 1, elsewhere: elsewhere + Number(underKey.length === 0) });
    }
    return [...counts]
      .filter(([, { all, elsewhere }]) => elsewhere * 2 > all)
      .map(([client_id]) => ({
        severity: 'warning',
        code: 'other_key_generator',
        client_id,
        message:
          'Its tokens are stored under the keys of another AuthenticationKeyGenerator. They work, but here all logins of a user, client and scope would share one token, so signing out on one device would sign out the others.',
        cure: 'If Spring gives each login or device its own token, turn on token_per_login for the client: start `perennial serve` without traffic, and use the console or PATCH /admin/clients/{id}. If its key has a tenant, name that parameter in the user queries as :param.NAME.',
        holds_up: true,
      }));
  }
}
