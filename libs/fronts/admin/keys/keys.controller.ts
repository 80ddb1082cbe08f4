import { Delete, Get, Param, Post, Query } from '@nestjs/common';
import type { Actor } from '@perennial/domain/events';
import { AdminController, CurrentActor, Operation } from '../http/admin-controller';
import { KeyAdmin } from './key-admin';
import { KeyList, KeyRevocationQuery, KeyRotationQuery } from './key.dto';

@AdminController('keys')
export class KeysController {
  constructor(private readonly keys: KeyAdmin) {}

  @Get()
  @Operation('List the signing keys', { returns: KeyList })
  list(): Promise<KeyList> {
    return this.keys.list();
  }

  @Post('rotate')
  @Operation('Sign with the next key from now on; tokens of the present one stay valid', {
    returns: KeyList,
    fails: [412],
  })
  rotate(@CurrentActor() actor: Actor, @Query() query: KeyRotationQuery): Promise<KeyList> {
    return this.keys.rotate(actor, query.current);
  }

  @Delete(':kid')
  @Operation('Revoke a key: it leaves the key set, and its tokens end', { fails: [404, 412] })
  async revoke(
    @CurrentActor() actor: Actor,
    @Param('kid') kid: string,
    @Query() query: KeyRevocationQuery,
  ): Promise<void> {
    await this.keys.revoke(actor, kid, false, query.status);
  }
}
