import { Injectable } from '@nestjs/common';
import { Codes } from '@perennial/domain/codes';
import type { Entry, Inventory, TokenOrCode } from '@perennial/domain/issued';
import { loginContextOf, NOTHING_REVOKED, TokenRevoker, TokenStore } from '@perennial/domain/tokens';
import type { Revoked } from '@perennial/domain/tokens';
import { agrees } from '@perennial/domain/users';
import type { UsedContext } from '@perennial/domain/users';

/** One of the people who have a name in an app, where a login parameter tells them apart. */
export interface Namesake {
  readonly userName: string;
  readonly clientId: string;
  readonly parameters: UsedContext;
}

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
  ) {}

  async liveIn<Item extends TokenOrCode>(
    inventory: Inventory<Item>,
    { userName, clientId, parameters }: Namesake,
  ): Promise<Readable<Item>[]> {
    const found: Readable<Item>[] = [];
    let after: string | undefined;
    do {
      const page = await inventory.page({ userName, clientId, expired: false }, { limit: PAGE_SIZE, after });
      for (const { issued, ...entry } of page.items)
        if (issued && agrees(parameters, loginContextOf(issued.authentication)))
          found.push({ ...entry, issued });
      after = page.next ?? undefined;
    } while (after !== undefined);
    return found;
  }

  async end(spellings: readonly Namesake[]): Promise<Revoked> {
    const revoked = { ...NOTHING_REVOKED };
    for (const namesake of spellings) await this.endOne(namesake, revoked);
    return revoked;
  }

  private async endOne(namesake: Namesake, revoked: Revoked): Promise<void> {
    // Codes first: one that is redeemed meanwhile has stored its token before it is spent.
    for (const code of await this.liveIn(this.codes.inventory, namesake)) {
      await this.codes.inventory.remove(code);
      revoked.codes++;
    }
    for (let pass = 0; pass < MAX_PASSES; pass++) {
      const refresh = await this.liveIn(this.tokens.refreshTokens, namesake);
      const access = await this.liveIn(this.tokens.accessTokens, namesake);
      if (refresh.length + access.length === 0) break;
      for (const { issued } of [...refresh, ...access]) await this.revoker.revoke(issued);
      revoked.refresh_tokens += refresh.length;
      revoked.access_tokens += access.length;
    }
  }
}
