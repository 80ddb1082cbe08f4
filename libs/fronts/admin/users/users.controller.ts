import { Body, Delete, Get, Param, Patch, Post, Put, Query } from '@nestjs/common';
import type { Actor } from '../audit/audit-log';
import { AdminController, CurrentActor, Operation } from '../http/admin-controller';
import { PageOf, pageView } from '../http/paging';
import type { PageView } from '../http/paging';
import { UserAdmin } from './user-admin';
import { NamesakeQuery, NewUser, UserChange, UserQuery, UserView } from './user.dto';

@AdminController('users')
export class UsersController {
  constructor(private readonly users: UserAdmin) {}

  @Get()
  @Operation('List the built-in users', { returns: PageOf(UserView), fails: [409] })
  async list(@Query() query: UserQuery): Promise<PageView<UserView>> {
    return pageView(await this.users.list(query), (user) => user);
  }

  @Post()
  @Operation('Create a user', { returns: UserView, status: 201, fails: [409] })
  create(@CurrentActor() actor: Actor, @Body() input: NewUser): Promise<UserView> {
    return this.users.create(actor, input);
  }

  @Get(':username')
  @Operation('Read a user, from whichever source is configured', { returns: UserView, fails: [404] })
  read(@Param('username') username: string, @Query() query: NamesakeQuery): Promise<UserView> {
    return this.users.get(username, query.login_context);
  }

  @Put(':username')
  @Operation('Replace a user; the password and enabled stay if left out', {
    returns: UserView,
    fails: [404, 409],
  })
  replace(
    @CurrentActor() actor: Actor,
    @Param('username') username: string,
    @Body() input: UserChange,
  ): Promise<UserView> {
    return this.users.update(actor, username, { authorities: [], ...input }, { replaces: true });
  }

  @Patch(':username')
  @Operation('Change some fields', { returns: UserView, fails: [404, 409] })
  patch(
    @CurrentActor() actor: Actor,
    @Param('username') username: string,
    @Body() input: UserChange,
  ): Promise<UserView> {
    return this.users.update(actor, username, input);
  }

  @Delete(':username')
  @Operation('Delete a user with their tokens, sessions and approvals', { fails: [404, 409] })
  remove(@CurrentActor() actor: Actor, @Param('username') username: string): Promise<void> {
    return this.users.remove(actor, username);
  }

  @Delete(':username/second-factor')
  @Operation("Reset a user's second factor and end their sessions, whichever source they are from", {
    fails: [404, 409],
  })
  resetSecondFactor(
    @CurrentActor() actor: Actor,
    @Param('username') username: string,
    @Query() query: NamesakeQuery,
  ): Promise<void> {
    return this.users.resetSecondFactor(actor, username, query.login_context);
  }
}
