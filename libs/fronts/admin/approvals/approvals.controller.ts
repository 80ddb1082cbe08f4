import {
  applyDecorators,
  Body,
  createParamDecorator,
  Delete,
  Get,
  Patch,
  Post,
  Put,
  Query,
} from '@nestjs/common';
import type { ExecutionContext } from '@nestjs/common';
import { ApiParam } from '@nestjs/swagger';
import { ApprovalStore } from '@perennial/domain/approvals';
import type { Actor } from '@perennial/domain/events';
import { AdminController, CurrentActor, Operation } from '../http/admin-controller';
import { PageOf, pageRequest, pageView } from '../http/paging';
import type { PageView } from '../http/paging';
import { ApprovalAdmin } from './approval-admin';
import type { ApprovalKey } from './approval-admin';
import {
  ApprovalChange,
  ApprovalQuery,
  approvalView,
  ApprovalView,
  listedApprovalView,
  NewApproval,
  WithdrawalQuery,
} from './approval.dto';

const ONE = ':user_name/:client_id/:scope';
const KeyInPath = (): MethodDecorator =>
  applyDecorators(...['user_name', 'client_id', 'scope'].map((name) => ApiParam({ name, type: String })));
const Key = createParamDecorator((_: unknown, context: ExecutionContext): ApprovalKey => {
  const { params } = context.switchToHttp().getRequest<{ params: Required<WithdrawalQuery> }>();
  return { userName: params.user_name, clientId: params.client_id, scope: params.scope };
});

@AdminController('approvals')
export class ApprovalsController {
  constructor(
    private readonly approvals: ApprovalAdmin,
    private readonly store: ApprovalStore,
  ) {}

  @Get()
  @Operation('List approvals and denials', { returns: PageOf(ApprovalView) })
  async list(@Query() query: ApprovalQuery): Promise<PageView<ApprovalView>> {
    return pageView(
      await this.store.page(
        await this.approvals.withNamesakes({
          userName: query.user_name,
          clientId: query.client_id,
          scope: query.scope,
        }),
        pageRequest(query),
      ),
      listedApprovalView,
    );
  }

  @Post()
  @Operation("Approve or deny a scope on a user's behalf", {
    returns: ApprovalView,
    status: 201,
    fails: [409],
  })
  async create(@CurrentActor() actor: Actor, @Body() input: NewApproval): Promise<ApprovalView> {
    return approvalView(await this.approvals.create(actor, input));
  }

  @Delete()
  @Operation("Withdraw a user's approvals for a client, which ends the user's tokens for it", {
    fails: [404],
  })
  withdraw(@CurrentActor() actor: Actor, @Query() query: WithdrawalQuery): Promise<void> {
    return this.approvals.withdraw(actor, {
      userName: query.user_name,
      clientId: query.client_id,
      scope: query.scope,
    });
  }

  @Get(ONE)
  @Operation('Read an approval', { returns: ApprovalView, fails: [404] })
  @KeyInPath()
  async read(@Key() key: ApprovalKey): Promise<ApprovalView> {
    return approvalView(await this.approvals.get(key));
  }

  @Put(ONE)
  @Operation('Replace its status and expiry', { returns: ApprovalView, fails: [404] })
  @KeyInPath()
  async replace(
    @CurrentActor() actor: Actor,
    @Key() key: ApprovalKey,
    @Body() input: ApprovalChange,
  ): Promise<ApprovalView> {
    return approvalView(await this.approvals.update(actor, key, input, { replace: true }));
  }

  @Patch(ONE)
  @Operation("Change its status or expiry; denying ends the user's tokens for the client", {
    returns: ApprovalView,
    fails: [404],
  })
  @KeyInPath()
  async patch(
    @CurrentActor() actor: Actor,
    @Key() key: ApprovalKey,
    @Body() input: ApprovalChange,
  ): Promise<ApprovalView> {
    return approvalView(await this.approvals.update(actor, key, input));
  }

  @Delete(ONE)
  @Operation("Withdraw one approval, which ends the user's tokens for the client", { fails: [404] })
  @KeyInPath()
  remove(@CurrentActor() actor: Actor, @Key() key: ApprovalKey): Promise<void> {
    return this.approvals.withdraw(actor, key);
  }
}
