import { Delete, Param } from '@nestjs/common';
import { Codes } from '@perennial/domain/codes';
import type { Actor } from '@perennial/domain/events';
import type { Inventory } from '@perennial/domain/issued';
import { AdminController, CurrentActor, Operation } from '../http/admin-controller';
import { IssuedAdmin } from './issued-admin';
import { IssuedController } from './issued-controller';

@AdminController('codes')
export class CodesController extends IssuedController {
  protected readonly inventory: Inventory;

  constructor(
    protected readonly admin: IssuedAdmin,
    codes: Codes,
  ) {
    super();
    this.inventory = codes.inventory;
  }

  @Delete(':id')
  @Operation('Delete one authorization code', { fails: [404] })
  remove(@CurrentActor() actor: Actor, @Param('id') id: string): Promise<void> {
    return this.admin.remove(actor, 'code.delete', this.inventory, id);
  }
}
