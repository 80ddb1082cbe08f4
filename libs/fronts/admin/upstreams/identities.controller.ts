import { Delete, Get, Param, Query } from '@nestjs/common';
import { USERS_SCOPE } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import { AdminController, CurrentActor, Operation } from '../http/admin-controller';
import { pageIn, PageOf, pageRequest, pageView } from '../http/paging';
import type { PageView } from '../http/paging';
import { People } from '../users/people';
import { NamesakePageQuery } from '../users/user-access.dto';
import { NamesakeQuery } from '../users/user.dto';
import { IdentityAdmin, isLinked } from './identity-admin';
import { IdentityView } from './identity.dto';

@AdminController('users')
export class IdentitiesController {
  constructor(
    private readonly people: People,
    private readonly identities: IdentityAdmin,
  ) {}

  @Get(':username/identities')
  @Operation('List the providers at which a user can sign in', {
    returns: PageOf(IdentityView),
    fails: [404, 409],
    openTo: [USERS_SCOPE],
  })
  async list(
    @Param('username') username: string,
    @Query() query: NamesakePageQuery,
  ): Promise<PageView<IdentityView>> {
    const user = await this.people.one(username, query.login_context);
    const all = await this.identities.of(user);
    const page = pageIn(all, pageRequest(query), ({ upstream_id, id }) => `${upstream_id} ${id}`);
    return pageView(page, (identity) => ({
      upstream_id: identity.upstream_id,
      label: identity.label,
      linked: isLinked(user, identity),
      create_time: new Date(Number(identity.created_at)).toISOString(),
    }));
  }

  @Delete(':username/identities/:upstream_id')
  @Operation("Remove a user's link to a provider, and end their sessions", {
    fails: [404, 409],
    openTo: [USERS_SCOPE],
  })
  async unlink(
    @CurrentActor() actor: Actor,
    @Param('username') username: string,
    @Param('upstream_id') upstreamId: string,
    @Query() query: NamesakeQuery,
  ): Promise<void> {
    await this.identities.unlink(actor, await this.people.one(username, query.login_context), upstreamId);
  }
}
