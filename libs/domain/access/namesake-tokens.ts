import { Injectable } from '@nestjs/common';
import { Codes } from '@perennial/domain/codes';
import type { Entry, Inventory, TokenOrCode } from '@perennial/domain/issued';
import { NOTHING_REVOKED, TokenRevoker, TokenStore } from '@perennial/domain/tokens';
import type { Revoked } from '@perennial/domain/tokens';
import { Accounts } from './accounts';
import { PersonSieve } from './person-sieve';
import type { Namesake } from './person-sieve';

type Readable<Item extends TokenOrCode> = Entry<Item> & { readonly issued: Item };

const PAGE_SIZE = 200;
/** A refresh may replace a token behind a pass's back. Only their own app could keep that up. */
const MAX_PASSES = 5;

/** The stores find tokens by name and client alone, so those of one namesake are picked out one by one. */
@Injectable()
export class NamesakeTokens {
  constructor(
    private readonly tokens: TokenStore,
    private readonly codes: Codes,
    private readonly revoker: TokenRevoker,
    private readonly accounts: Accounts,
  ) {}

  liveIn<Item extends TokenOrCode>(
    inventory: Inventory<Item>,
    namesake: Namesake,
  ): Promise<Readable<Item>[]> {
    return sift(inventory, new PersonSieve(this.accounts, namesake));
  }

  async end(spellings: readonly Namesake[]): Promise<Revoked> {
    const revoked = { ...NOTHING_REVOKED };
    for (const namesake of spellings) await this.endOne(new PersonSieve(this.accounts, namesake), revoked);
    return revoked;
  }

  private async endOne(sieve: PersonSieve, revoked: Revoked): Promise<void> {
    const { userName, clientId } = sieve.namesake;
    // These cannot be picked out, and a withdrawal must hold.
    await this.tokens.endUnstored?.({ userName, clientId });
    // Codes first: one that is redeemed meanwhile has stored its token before it is spent.
    for (const code of await sift(this.codes.inventory, sieve)) {
      await this.codes.inventory.remove(code);
      revoked.codes++;
    }
    for (let pass = 0; pass < MAX_PASSES; pass++) {
      const refresh = await sift(this.tokens.refreshTokens, sieve);
      const access = await sift(this.tokens.accessTokens, sieve);
      if (refresh.length + access.length === 0) break;
      for (const { issued } of [...refresh, ...access]) await this.revoker.revoke(issued);
      revoked.refresh_tokens += refresh.length;
      revoked.access_tokens += access.length;
    }
  }
}

async function sift<Item extends TokenOrCode>(
  inventory: Inventory<Item>,
  sieve: PersonSieve,
): Promise<Readable<Item>[]> {
  const { userName, clientId } = sieve.namesake;
  const found: Readable<Item>[] = [];
  let after: string | undefined;
  do {
    const page = await inventory.page({ userName, clientId, expired: false }, { limit: PAGE_SIZE, after });
    for (const { issued, ...entry } of page.items)
      if (issued && (await sieve.isTheirs(issued.authentication))) found.push({ ...entry, issued });
    after = page.next ?? undefined;
  } while (after !== undefined);
  return found;
}
