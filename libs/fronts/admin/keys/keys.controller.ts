import { Delete, Get, Param, Post } from '@nestjs/common';
import type { Actor } from '@perennial/domain/events';
import { AdminController, CurrentActor, Operation } from '../http/admin-controller';
import { KeyAdmin } from './key-admin';
import { KeyList } from './key.dto';

@AdminController('keys')
export class KeysController {
  constructor(private readonly keys: KeyAdmin) {}

  @Get()
  @Operation('List the signing keys', { returns: KeyList })
  list(): Promise<KeyList> {
    return this.keys.list();
  }

  @Post('rotate')
  @Operation('Sign with the next key from now on; tokens of the present one stay valid', { returns: KeyList })
  rotate(@CurrentActor() actor: Actor): Promise<KeyList> {
    return this.keys.rotate(actor);
  }

  @Delete(':kid')
  @Operation('Revoke a key: it leaves the key set, and its tokens end', { fails: [404] })
  async revoke(@CurrentActor() actor: Actor, @Param('kid') kid: string): Promise<void> {
    await this.keys.revoke(actor, kid);
  }
}
