import { Delete, Get, Param, Query } from '@nestjs/common';
import { USERS_SCOPE } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import { despiteOutage } from '@perennial/domain/users';
import { AdminController, CurrentActor, Operation } from '../http/admin-controller';
import { PageOf, pageRequest, pageView } from '../http/paging';
import type { PageView } from '../http/paging';
import { People } from './people';
import { UserAccess } from './user-access';
import { EndedSessions, LockView, NamesakePageQuery, SessionView, UserAppView } from './user-access.dto';
import { NamesakeQuery } from './user.dto';

@AdminController('users')
export class UserAccessController {
  constructor(
    private readonly people: People,
    private readonly access: UserAccess,
  ) {}

  @Get(':username/sessions')
  @Operation('List the browsers in which a user is signed in, newest first', {
    returns: PageOf(SessionView),
    fails: [404, 409],
    openTo: [USERS_SCOPE],
  })
  async sessions(
    @Param('username') username: string,
    @Query() query: NamesakePageQuery,
  ): Promise<PageView<SessionView>> {
    const user = await this.people.one(username, query.login_context);
    return pageView(await this.access.sessionsOf(user, pageRequest(query, /^\d+ /)), (session) => session);
  }

  @Delete(':username/sessions')
  @Operation('Sign a user out of all browsers; tokens stay', {
    returns: EndedSessions,
    fails: [404, 409],
    openTo: [USERS_SCOPE],
  })
  async endSessions(
    @CurrentActor() actor: Actor,
    @Param('username') username: string,
    @Query() query: NamesakeQuery,
  ): Promise<EndedSessions> {
    const user = await despiteOutage(this.people.one(username, query.login_context));
    return user ? this.access.endSessions(actor, user) : this.access.endSessionsByName(actor, username);
  }

  @Delete(':username/sessions/:id')
  @Operation('Sign a user out of one browser; tokens stay', { fails: [404, 409], openTo: [USERS_SCOPE] })
  async endSession(
    @CurrentActor() actor: Actor,
    @Param('username') username: string,
    @Param('id') id: string,
    @Query() query: NamesakeQuery,
  ): Promise<void> {
    await this.access.endSession(actor, await this.people.one(username, query.login_context), id);
  }

  @Get(':username/apps')
  @Operation('List the clients that have an approval or a live token of a user', {
    returns: PageOf(UserAppView),
    fails: [404, 409],
    openTo: [USERS_SCOPE],
  })
  async apps(
    @Param('username') username: string,
    @Query() query: NamesakePageQuery,
  ): Promise<PageView<UserAppView>> {
    const user = await this.people.one(username, query.login_context);
    return pageView(await this.access.appsOf(user, pageRequest(query)), (app) => app);
  }

  @Delete(':username/apps/:client_id')
  @Operation("Remove a user's approvals for a client, and end their tokens for it", {
    fails: [404, 409],
    openTo: [USERS_SCOPE],
  })
  async withdrawApp(
    @CurrentActor() actor: Actor,
    @Param('username') username: string,
    @Param('client_id') clientId: string,
    @Query() query: NamesakeQuery,
  ): Promise<void> {
    await this.access.withdrawApp(actor, await this.people.one(username, query.login_context), clientId);
  }

  @Get(':username/lock')
  @Operation('See whether wrong passwords or codes keep a user out', {
    returns: LockView,
    fails: [404, 409],
    openTo: [USERS_SCOPE],
  })
  async lock(@Param('username') username: string, @Query() query: NamesakeQuery): Promise<LockView> {
    return this.access.lockOf(await this.people.one(username, query.login_context));
  }

  @Delete(':username/lock')
  @Operation("Forget a user's wrong passwords and codes, on every instance", {
    fails: [404, 409],
    openTo: [USERS_SCOPE],
  })
  async releaseLock(
    @CurrentActor() actor: Actor,
    @Param('username') username: string,
    @Query() query: NamesakeQuery,
  ): Promise<void> {
    await this.access.releaseLock(actor, await this.people.one(username, query.login_context));
  }

  @Delete(':username/second-factor')
  @Operation(
    "Reset a user's second factor, with their passkeys, and end their sessions, whichever source they are from",
    {
      fails: [404, 409],
      openTo: [USERS_SCOPE],
    },
  )
  resetSecondFactor(
    @CurrentActor() actor: Actor,
    @Param('username') username: string,
    @Query() query: NamesakeQuery,
  ): Promise<void> {
    return this.access.resetSecondFactor(actor, username, query.login_context);
  }
}
