import { Body, Delete, Param, Post } from '@nestjs/common';
import { ApiBody } from '@nestjs/swagger';
import { USERS_SCOPE } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import { AdminController, CurrentActor, Operation } from '../http/admin-controller';
import { LinkRequest, LinkView } from './invitation.dto';
import { Invitations } from './invitations';

@AdminController('users')
export class InvitationsController {
  constructor(private readonly invitations: Invitations) {}

  @Post(':username/link')
  @ApiBody({ type: LinkRequest, required: false })
  @Operation('Make a link by which a user chooses a password; it voids the one before', {
    returns: LinkView,
    status: 201,
    fails: [404, 409],
    openTo: [USERS_SCOPE],
  })
  create(
    @CurrentActor() actor: Actor,
    @Param('username') username: string,
    @Body() request: LinkRequest,
  ): Promise<LinkView> {
    return this.invitations.invite(actor, username, request);
  }

  @Delete(':username/link')
  @Operation("Void a user's link", { fails: [404, 409], openTo: [USERS_SCOPE] })
  remove(@CurrentActor() actor: Actor, @Param('username') username: string): Promise<void> {
    return this.invitations.withdraw(actor, username);
  }
}
