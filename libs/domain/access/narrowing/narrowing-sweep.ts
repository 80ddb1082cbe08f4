import { setImmediate as nextTurn } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { ClientDirectory, isRestricted } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import { Codes } from '@perennial/domain/codes';
import { ownerOf } from '@perennial/domain/issued';
import type { Entry, Inventory, TokenOrCode } from '@perennial/domain/issued';
import { SessionClients } from '@perennial/domain/sessions';
import type { SignIn } from '@perennial/domain/sessions';
import { TokenRevoker, TokenStore } from '@perennial/domain/tokens';
import type { StoredAccessToken, StoredRefreshToken } from '@perennial/domain/tokens';
import { Database } from '@perennial/platform/database';
import type { Page, PageRequest } from '@perennial/platform/database';
import { Accounts } from '../accounts';
import { SilentSourceError, Verdicts } from './verdicts';

const PAGE_SIZE = 200;
/** Leaves most connections, ours and the user source's, to logins. */
const AT_ONCE = 4;

/** One kind of thing that users hold in an app. */
interface Holdings<Item> {
  page(request: PageRequest): Promise<Page<Item>>;
  endIfShutOut(client: Client, item: Item): Promise<void>;
}

/**
 * Ends what a client's `allowed_authorities` no longer allows. Each code, token and sign-in is judged by itself, so
 * namesakes and the authorities of custom grants are told apart. One pass is enough once no instance has the wider list
 * cached: a login or a refresh that stores its token later checks the list again.
 */
@Injectable()
export class NarrowingSweep {
  constructor(
    private readonly database: Database,
    private readonly clients: ClientDirectory,
    private readonly accounts: Accounts,
    private readonly codes: Codes,
    private readonly tokens: TokenStore,
    private readonly revoker: TokenRevoker,
    private readonly signIns: SessionClients,
  ) {}

  /** Makes what Spring has stored findable. Once is enough for any number of clients. */
  async prepare(signal: AbortSignal): Promise<void> {
    for (const inventory of [this.tokens.refreshTokens, this.tokens.accessTokens])
      await inventory.index(undefined, signal);
    signal.throwIfAborted();
  }

  /** Yields after every few items. One that fails holds up no other, and its fault is thrown at the end. */
  async *run(clientId: string): AsyncGenerator<void> {
    const [verdicts, faults] = [new Verdicts(this.accounts), [] as unknown[]];
    const issued = <Item extends TokenOrCode>(
      inventory: Inventory<Item>,
      end: (item: Item, entry: Entry<Item>) => Promise<void>,
    ): Holdings<Entry<Item>> => ({
      page: (request) => inventory.page({ clientId, expired: false }, request),
      async endIfShutOut(client, entry) {
        if (entry.issued && (await verdicts.shutsOutHolder(client, entry.issued.authentication)))
          await end(entry.issued, entry);
      },
    });
    const signIns: Holdings<SignIn> = {
      page: (request) => this.signIns.toClient(clientId, request),
      endIfShutOut: async (client, signIn) => {
        if (await verdicts.shutsOutSignIn(client, signIn))
          await this.database.transaction((transaction) =>
            this.signIns.signOut(transaction, { ids: [signIn.id] }),
          );
      },
    };
    const { inventory: codes } = this.codes;
    // Codes first: one that is redeemed meanwhile has stored its token before it is spent.
    yield* this.pass(
      clientId,
      issued(codes, (_code, entry) => codes.remove(entry)),
      faults,
    );
    yield* this.pass(
      clientId,
      issued(this.tokens.refreshTokens, (token) => this.endToken(token)),
      faults,
    );
    yield* this.pass(
      clientId,
      issued(this.tokens.accessTokens, (token) => this.endToken(token)),
      faults,
    );
    yield* this.pass(clientId, signIns, faults);
    if (faults.length > 0) throw faults[0];
  }

  private async *pass<Item>(
    clientId: string,
    holdings: Holdings<Item>,
    faults: unknown[],
  ): AsyncIterable<void> {
    for (let after: string | null = ''; after !== null;) {
      const { items, next }: Page<Item> = await holdings.page({ limit: PAGE_SIZE, after });
      for (let first = 0; first < items.length; first += AT_ONCE) {
        // The list may have been widened again.
        const client = await this.clients.find(clientId);
        if (!client || !isRestricted(client)) return;
        const some = items.slice(first, first + AT_ONCE);
        for (const outcome of await Promise.allSettled(
          some.map((item) => holdings.endIfShutOut(client, item)),
        )) {
          if (outcome.status === 'fulfilled') continue;
          if (outcome.reason instanceof SilentSourceError) throw outcome.reason;
          faults[0] ??= outcome.reason;
        }
        // SQLite's driver is synchronous, and would let no request in.
        await nextTurn();
        yield;
      }
      after = next;
    }
  }

  private async endToken(token: StoredAccessToken | StoredRefreshToken): Promise<void> {
    const { authentication } = token;
    // Their JWTs without a row then stay ended if the list is widened again. Those of a namesake could not be spared.
    if (authentication.notes.signIn?.parameters === undefined)
      await this.tokens.endUnstored?.(ownerOf(authentication));
    await this.revoker.revoke(token);
  }
}
