import { Injectable } from '@nestjs/common';
import { Codes } from '@perennial/domain/codes';
import type { Authentication, Entry, Inventory, TokenOrCode } from '@perennial/domain/issued';
import { loginContextOf, NOTHING_REVOKED, TokenRevoker, TokenStore } from '@perennial/domain/tokens';
import type { Revoked } from '@perennial/domain/tokens';
import { sha256 } from '@perennial/platform/secrets';
import { Accounts, isGone } from './accounts';

/** One of the people who have a name in an app, where a login parameter tells them apart. */
export interface Namesake {
  readonly userName: string;
  readonly clientId: string;
  /** From `personTagOf`. */
  readonly person: string;
}

type Readable<Item extends TokenOrCode> = Entry<Item> & { readonly issued: Item };

const PAGE_SIZE = 200;
/** A refresh may replace a token behind a pass's back. Only their own app could keep that up. */
const MAX_PASSES = 5;

/** Short enough to be stored beside a name. */
export function personTagOf(subject: string): string {
  return sha256(`person ${subject}`).slice(0, 12);
}

/** The stores find tokens by name and client alone, so those of one namesake are picked out one by one. */
@Injectable()
export class NamesakeTokens {
  constructor(
    private readonly tokens: TokenStore,
    private readonly codes: Codes,
    private readonly revoker: TokenRevoker,
    private readonly accounts: Accounts,
  ) {}

  async liveIn<Item extends TokenOrCode>(
    inventory: Inventory<Item>,
    { userName, clientId, person }: Namesake,
    deadline?: Promise<unknown>,
  ): Promise<Readable<Item>[]> {
    const [found, verdicts] = [[] as Readable<Item>[], new Map<string, boolean>()];
    let after: string | undefined;
    do {
      const page = await inventory.page({ userName, clientId, expired: false }, { limit: PAGE_SIZE, after });
      for (const { issued, ...entry } of page.items) {
        if (!issued) continue;
        const { authentication } = issued;
        const subject = authentication.notes.signIn?.subject;
        // What a token of Spring's comes to also depends on its authorities and ids.
        const login = JSON.stringify([subject ?? entry.id, ...loginContextOf(authentication).parameters]);
        if (!verdicts.has(login)) verdicts.set(login, await this.isOf(person, authentication, deadline));
        if (verdicts.get(login)) found.push({ ...entry, issued });
      }
      after = page.next ?? undefined;
    } while (after !== undefined);
    return found;
  }

  async end(spellings: readonly Namesake[], deadline: Promise<unknown>): Promise<Revoked> {
    const revoked = { ...NOTHING_REVOKED };
    for (const namesake of spellings) await this.endOne(namesake, revoked, deadline);
    return revoked;
  }

  /**
   * Spring's tokens remember no subject, and one of ours may be from before the source gave a `sub`. With a deadline, a
   * source that is away or silent is done without.
   */
  private async isOf(person: string, holder: Authentication, deadline?: Promise<unknown>): Promise<boolean> {
    const noted = holder.notes.signIn?.subject;
    if (noted !== undefined && personTagOf(noted) === person) return true;
    const asked = this.accounts.ofHolder(holder, { mayGainSub: true });
    const silence = deadline?.then(() => undefined);
    const account = await (silence ? Promise.race([asked.catch(() => undefined), silence]) : asked);
    return account ? !isGone(account) && personTagOf(account.subject) === person : noted === undefined;
  }

  private async endOne(namesake: Namesake, revoked: Revoked, deadline: Promise<unknown>): Promise<void> {
    // These cannot be picked out, and a withdrawal must hold.
    await this.tokens.endUnstored({ userName: namesake.userName, clientId: namesake.clientId });
    // Codes first: one that is redeemed meanwhile has stored its token before it is spent.
    for (const code of await this.liveIn(this.codes.inventory, namesake, deadline)) {
      await this.codes.inventory.remove(code);
      revoked.codes++;
    }
    for (let pass = 0; pass < MAX_PASSES; pass++) {
      const refresh = await this.liveIn(this.tokens.refreshTokens, namesake, deadline);
      const access = await this.liveIn(this.tokens.accessTokens, namesake, deadline);
      if (refresh.length + access.length === 0) break;
      for (const { issued } of [...refresh, ...access]) await this.revoker.revoke(issued);
      revoked.refresh_tokens += refresh.length;
      revoked.access_tokens += access.length;
    }
  }
}
