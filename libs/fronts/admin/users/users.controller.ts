import { Body, createParamDecorator, Delete, Get, Param, Patch, Post, Put, Query, Res } from '@nestjs/common';
import type { ExecutionContext } from '@nestjs/common';
import type { FastifyReply, FastifyRequest } from 'fastify';
import { USERS_SCOPE } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import { parseAsWritten } from '@perennial/formats/jwt';
import { Issuer } from '@perennial/platform/config';
import { AdminController, CurrentActor, Operation } from '../http/admin-controller';
import { bodyTextOf } from '../http/json-body';
import { PageOf, pageView } from '../http/paging';
import type { PageView } from '../http/paging';
import { Conditional, IfMatch } from '../http/preconditions';
import { UserAdmin } from './user-admin';
import { UserViews } from './user-views';
import type { TaggedUser } from './user-views';
import { NamesakeList, NamesakeQuery, NewUser, UserChange, UserQuery, UserView } from './user.dto';

type Attributes = UserChange['attributes'];

const Reply = (): ParameterDecorator => Res({ passthrough: true });

/** The body's `attributes` with every digit. In any other field, `3600.0` is to be read as 3600. */
const ExactAttributes = createParamDecorator((_: unknown, context: ExecutionContext): Attributes => {
  const text = bodyTextOf(context.switchToHttp().getRequest<FastifyRequest>());
  return (parseAsWritten(text ?? '{}') as UserChange | null)?.attributes;
});

function tagged(reply: FastifyReply, { view, etag }: TaggedUser): UserView {
  if (etag !== undefined) reply.header('etag', etag);
  return view;
}

@AdminController('users')
export class UsersController {
  constructor(
    private readonly users: UserAdmin,
    private readonly views: UserViews,
    private readonly issuer: Issuer,
  ) {}

  @Get()
  @Operation('List the built-in users', { returns: PageOf(UserView), fails: [409], openTo: [USERS_SCOPE] })
  async list(@Query() query: UserQuery): Promise<PageView<UserView>> {
    return pageView(await this.views.list(query), (user) => user);
  }

  @Post()
  @Operation('Create a user', {
    returns: UserView,
    status: 201,
    fails: [409],
    headers: ['ETag', 'Location'],
    openTo: [USERS_SCOPE],
  })
  async create(
    @CurrentActor() actor: Actor,
    @Body() input: NewUser,
    @ExactAttributes() attributes: Attributes,
    @Reply() reply: FastifyReply,
  ): Promise<UserView> {
    const user = await this.users.create(actor, { ...input, attributes });
    reply.header('location', `${this.issuer.path}/admin/users/${encodeURIComponent(user.username)}`);
    return tagged(reply, await this.views.ofBuiltIn(user));
  }

  @Get(':username')
  @Operation('Read a user, from whichever source is configured', {
    returns: UserView,
    fails: [404],
    headers: ['ETag'],
    openTo: [USERS_SCOPE],
  })
  async read(
    @Param('username') username: string,
    @Query() query: NamesakeQuery,
    @Reply() reply: FastifyReply,
  ): Promise<UserView> {
    return tagged(reply, await this.views.get(username, query.login_context));
  }

  @Get(':username/namesakes')
  @Operation('List the people who are known to have this name, each with their login_context', {
    returns: NamesakeList,
    fails: [404],
    openTo: [USERS_SCOPE],
  })
  async namesakes(@Param('username') username: string): Promise<NamesakeList> {
    return { items: await this.views.namesakes(username) };
  }

  @Put(':username')
  @Conditional()
  @Operation('Replace a user; the password and enabled stay if left out', {
    returns: UserView,
    fails: [404, 409, 412],
    headers: ['ETag'],
    openTo: [USERS_SCOPE],
  })
  async replace(
    @CurrentActor() actor: Actor,
    @Param('username') username: string,
    @Body() input: UserChange,
    @ExactAttributes() attributes: Attributes,
    @Reply() reply: FastifyReply,
    @IfMatch() ifMatch?: string,
  ): Promise<UserView> {
    const whole = { ...input, authorities: input.authorities ?? [], attributes };
    const user = await this.users.update(actor, username, whole, { replaces: true, ifMatch });
    return tagged(reply, await this.views.ofBuiltIn(user));
  }

  @Patch(':username')
  @Conditional()
  @Operation('Change some fields', {
    returns: UserView,
    fails: [404, 409, 412],
    headers: ['ETag'],
    openTo: [USERS_SCOPE],
  })
  async patch(
    @CurrentActor() actor: Actor,
    @Param('username') username: string,
    @Body() input: UserChange,
    @ExactAttributes() attributes: Attributes,
    @Reply() reply: FastifyReply,
    @IfMatch() ifMatch?: string,
  ): Promise<UserView> {
    const user = await this.users.update(actor, username, { ...input, attributes }, { ifMatch });
    return tagged(reply, await this.views.ofBuiltIn(user));
  }

  @Delete(':username')
  @Conditional()
  @Operation('Delete a user with their tokens, sessions and approvals', {
    fails: [404, 409, 412],
    openTo: [USERS_SCOPE],
  })
  remove(
    @CurrentActor() actor: Actor,
    @Param('username') username: string,
    @IfMatch() ifMatch?: string,
  ): Promise<void> {
    return this.users.remove(actor, username, ifMatch);
  }
}
