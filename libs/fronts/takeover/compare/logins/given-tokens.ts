import type { TokenRevoker, TokenStore } from '@perennial/domain/tokens';
import type { Tokens } from './answer';
import type { Server } from './plan';

/** Every token that a run has been given, so that it can end these and no others. */
export class GivenTokens {
  readonly values = new Set<string>();
  private readonly unended = new Set<string>();
  /** Access tokens that are not in our store. Only the server that gave one can end it. */
  private readonly strays = new Map<string, Server>();

  constructor(
    private readonly clientId: string,
    private readonly store: TokenStore,
    private readonly revoker: TokenRevoker,
  ) {}

  async add(server: Server, { access, refresh }: Tokens): Promise<void> {
    for (const value of refresh ? [access, refresh] : [access]) {
      this.values.add(value);
      this.unended.add(value);
    }
    if (!(await this.store.findAccessToken(access))) this.strays.set(access, server);
  }

  /** In the store, which works when a server no longer answers. */
  async end(signOut: (server: Server, token: string) => Promise<unknown>): Promise<void> {
    for (const value of this.unended) {
      await this.revoker.revokeForClient(this.clientId, value);
      this.unended.delete(value);
    }
    for (const [value, server] of this.strays) {
      await signOut(server, value);
      this.strays.delete(value);
    }
  }
}
