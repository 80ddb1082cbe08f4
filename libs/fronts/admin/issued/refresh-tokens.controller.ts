import { Delete, Param } from '@nestjs/common';
import type { Actor } from '@perennial/domain/events';
import type { Inventory } from '@perennial/domain/issued';
import { TokenRevoker, TokenStore } from '@perennial/domain/tokens';
import type { StoredRefreshToken } from '@perennial/domain/tokens';
import { AdminController, CurrentActor, Operation } from '../http/admin-controller';
import { IssuedAdmin } from './issued-admin';
import { IssuedController } from './issued-controller';

@AdminController('refresh-tokens')
export class RefreshTokensController extends IssuedController {
  protected readonly inventory: Inventory<StoredRefreshToken>;

  constructor(
    protected readonly admin: IssuedAdmin,
    store: TokenStore,
    private readonly revoker: TokenRevoker,
  ) {
    super();
    this.inventory = store.refreshTokens;
  }

  @Delete(':id')
  @Operation('Delete one refresh token, and its access token', { fails: [404] })
  remove(@CurrentActor() actor: Actor, @Param('id') id: string): Promise<void> {
    return this.admin.remove(actor, 'refresh_token.delete', this.inventory, id, (stored) =>
      this.revoker.revoke(stored),
    );
  }
}
