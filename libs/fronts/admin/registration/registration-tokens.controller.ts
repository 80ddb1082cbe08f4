import { Body, Delete, Get, Param, Post, Query } from '@nestjs/common';
import { ApiBody } from '@nestjs/swagger';
import { CLIENTS_SCOPE } from '@perennial/domain/clients';
import { AuditLog, changesBetween } from '@perennial/domain/events';
import type { Actor } from '@perennial/domain/events';
import { RegistrationTokens } from '@perennial/domain/registrations';
import { Database } from '@perennial/platform/database';
import { AdminController, CurrentActor, Operation } from '../http/admin-controller';
import { PageOf, PageQuery, pageRequest, pageView } from '../http/paging';
import type { PageView } from '../http/paging';
import { Problem } from '../http/problem';
import {
  NewRegistrationToken,
  registrationTokenView,
  RegistrationTokenView,
  RegistrationTokenWithValue,
} from './registration-token.dto';

const WEEK_SECONDS = 7 * 86_400;

@AdminController('registration-tokens')
export class RegistrationTokensController {
  constructor(
    private readonly database: Database,
    private readonly tokens: RegistrationTokens,
    private readonly audit: AuditLog,
  ) {}

  @Get()
  @Operation('List the registration tokens that can still be used', {
    returns: PageOf(RegistrationTokenView),
    openTo: [CLIENTS_SCOPE],
  })
  async list(@Query() query: PageQuery): Promise<PageView<RegistrationTokenView>> {
    return pageView(await this.tokens.page(pageRequest(query)), registrationTokenView);
  }

  @Post()
  @Operation('Make a token with which clients register themselves', {
    returns: RegistrationTokenWithValue,
    status: 201,
    openTo: [CLIENTS_SCOPE],
  })
  @ApiBody({ type: NewRegistrationToken, required: false })
  create(
    @CurrentActor() actor: Actor,
    @Body() input: NewRegistrationToken,
  ): Promise<RegistrationTokenWithValue> {
    const { description = null, uses = 1, expires_in: seconds = WEEK_SECONDS } = input;
    return this.database.transaction(async (transaction) => {
      const terms = { description, uses_left: uses, expires_at: Date.now() + seconds * 1000 };
      const { token, ...row } = await this.tokens.add(transaction, terms);
      const view = registrationTokenView(row);
      await this.audit.record(
        transaction,
        actor,
        'registration_token.create',
        row.id,
        changesBetween(undefined, view),
      );
      return { ...view, token };
    });
  }

  @Delete(':id')
  @Operation('End a registration token; the clients that it has registered stay', {
    fails: [404],
    openTo: [CLIENTS_SCOPE],
  })
  remove(@CurrentActor() actor: Actor, @Param('id') id: string): Promise<void> {
    return this.database.transaction(async (transaction) => {
      if (!(await this.tokens.remove(transaction, id))) throw Problem.notFound('registration token');
      await this.audit.record(transaction, actor, 'registration_token.delete', id);
    });
  }
}
