import { Body, Delete, Get, Param, Patch, Post, Query, Req } from '@nestjs/common';
import { ApiBody } from '@nestjs/swagger';
import { WebhookSender } from '@perennial/domain/events';
import type { Actor, Webhook } from '@perennial/domain/events';
import type { AdminRequest } from '../access/admin.guard';
import { AdminController, CurrentActor, Operation } from '../http/admin-controller';
import { pageIn, PageOf, PageQuery, pageRequest, pageView } from '../http/paging';
import type { PageView } from '../http/paging';
import { WebhookAdmin } from './webhook-admin';
import { WebhookViews } from './webhook-views';
import {
  NewWebhook,
  WebhookChange,
  WebhookRotation,
  WebhookTestResult,
  WebhookView,
  WebhookWithSecret,
} from './webhook.dto';

const positionOf = ({ createdAt, id }: Webhook): string => `${createdAt} ${id}`;

@AdminController('webhooks')
export class WebhooksController {
  constructor(
    private readonly webhooks: WebhookAdmin,
    private readonly views: WebhookViews,
    private readonly sender: WebhookSender,
  ) {}

  @Get()
  @Operation('List webhooks, oldest first', { returns: PageOf(WebhookView) })
  async list(
    @Query() query: PageQuery,
    @Req() { adminScopes }: AdminRequest,
  ): Promise<PageView<WebhookView>> {
    const page = pageIn(await this.webhooks.all(), pageRequest(query), positionOf);
    const items: WebhookView[] = [];
    for (const webhook of page.items) items.push(await this.views.of(webhook, adminScopes));
    return pageView({ ...page, items }, (view) => view);
  }

  @Post()
  @Operation('Add a webhook', { returns: WebhookWithSecret, status: 201, fails: [409] })
  async create(
    @CurrentActor() actor: Actor,
    @Body() input: NewWebhook,
    @Req() { adminScopes }: AdminRequest,
  ): Promise<WebhookWithSecret> {
    const { webhook, secret } = await this.webhooks.create(actor, input);
    return { ...(await this.views.of(webhook, adminScopes)), secret };
  }

  @Get(':id')
  @Operation('Read a webhook, with its last failures', { returns: WebhookView, fails: [404] })
  async read(@Param('id') id: string, @Req() { adminScopes }: AdminRequest): Promise<WebhookView> {
    return this.views.of(await this.webhooks.get(id), adminScopes);
  }

  @Patch(':id')
  @Operation('Change some fields of a webhook', { returns: WebhookView, fails: [404] })
  async patch(
    @CurrentActor() actor: Actor,
    @Param('id') id: string,
    @Body() input: WebhookChange,
    @Req() { adminScopes }: AdminRequest,
  ): Promise<WebhookView> {
    return this.views.of(await this.webhooks.update(actor, id, input), adminScopes);
  }

  @Delete(':id')
  @Operation('Delete a webhook, with the messages that are waiting', { fails: [404] })
  remove(@CurrentActor() actor: Actor, @Param('id') id: string): Promise<void> {
    return this.webhooks.remove(actor, id);
  }

  @Post(':id/test')
  @Operation('Send a test message now, and say how it has fared', {
    returns: WebhookTestResult,
    fails: [404],
  })
  async test(@Param('id') id: string): Promise<WebhookTestResult> {
    const { status, problem } = await this.sender.test(await this.webhooks.get(id));
    return { delivered: problem === null, status, reason: problem };
  }

  @Post(':id/secret')
  @Operation("Rotate a webhook's secret", { returns: WebhookWithSecret, fails: [404] })
  @ApiBody({ type: WebhookRotation, required: false })
  async rotate(
    @CurrentActor() actor: Actor,
    @Param('id') id: string,
    @Body() input: WebhookRotation,
    @Req() { adminScopes }: AdminRequest,
  ): Promise<WebhookWithSecret> {
    const { webhook, secret } = await this.webhooks.rotateSecret(actor, id, input);
    return { ...(await this.views.of(webhook, adminScopes)), secret };
  }
}
