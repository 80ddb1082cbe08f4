import { Body, Delete, Get, Param, Patch, Post, Put, Query, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import type { Actor } from '@perennial/domain/events';
import { UpstreamProviders } from '@perennial/domain/users';
import type { Upstream } from '@perennial/domain/users';
import { ProviderError } from '@perennial/platform/providers';
import { AdminController, CurrentActor, Operation } from '../http/admin-controller';
import { pageIn, PageOf, PageQuery, pageRequest, pageView } from '../http/paging';
import type { PageView } from '../http/paging';
import { Conditional, IfMatch } from '../http/preconditions';
import { UpstreamAdmin } from './upstream-admin';
import { etagOf, upstreamView } from './upstream-view';
import { NewUpstream, UpstreamInput, UpstreamTestResult, UpstreamView } from './upstream.dto';

@AdminController('upstreams')
export class UpstreamsController {
  constructor(
    private readonly upstreams: UpstreamAdmin,
    private readonly providers: UpstreamProviders,
  ) {}

  @Get()
  @Operation('List the providers at which users can sign in', { returns: PageOf(UpstreamView) })
  async list(@Query() query: PageQuery): Promise<PageView<UpstreamView>> {
    const page = pageIn(await this.upstreams.all(), pageRequest(query), ({ id }) => id);
    return pageView(page, (upstream) => this.view(upstream));
  }

  @Post()
  @Operation('Add a provider', { returns: UpstreamView, status: 201, fails: [409], headers: ['ETag'] })
  async create(
    @CurrentActor() actor: Actor,
    @Body() input: NewUpstream,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<UpstreamView> {
    return this.tagged(reply, await this.upstreams.create(actor, input));
  }

  @Get(':id')
  @Operation('Read a provider', { returns: UpstreamView, fails: [404], headers: ['ETag'] })
  async read(
    @Param('id') id: string,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<UpstreamView> {
    return this.tagged(reply, await this.upstreams.get(id));
  }

  @Put(':id')
  @Operation('Replace a provider. Its secret is kept if it is left out', {
    returns: UpstreamView,
    fails: [404, 409, 412],
    headers: ['ETag'],
  })
  @Conditional()
  async replace(
    @CurrentActor() actor: Actor,
    @Param('id') id: string,
    @Body() input: UpstreamInput,
    @Res({ passthrough: true }) reply: FastifyReply,
    @IfMatch() ifMatch?: string,
  ): Promise<UpstreamView> {
    return this.tagged(reply, await this.upstreams.replace(actor, id, input, ifMatch));
  }

  @Patch(':id')
  @Operation('Change some fields of a provider. In authority_mapping, null removes a group', {
    returns: UpstreamView,
    fails: [404, 409, 412],
    headers: ['ETag'],
  })
  @Conditional()
  async patch(
    @CurrentActor() actor: Actor,
    @Param('id') id: string,
    @Body() input: UpstreamInput,
    @Res({ passthrough: true }) reply: FastifyReply,
    @IfMatch() ifMatch?: string,
  ): Promise<UpstreamView> {
    return this.tagged(reply, await this.upstreams.patch(actor, id, input, ifMatch));
  }

  @Delete(':id')
  @Operation('Delete a provider, and end all access of the users whom it has made', {
    fails: [404, 409, 412],
  })
  @Conditional()
  remove(@CurrentActor() actor: Actor, @Param('id') id: string, @IfMatch() ifMatch?: string): Promise<void> {
    return this.upstreams.remove(actor, id, ifMatch);
  }

  @Post(':id/test')
  @Operation("Try a provider's metadata, its keys and our credentials", {
    returns: UpstreamTestResult,
    fails: [404],
  })
  async test(@Param('id') id: string): Promise<UpstreamTestResult> {
    try {
      await this.providers.check(await this.upstreams.get(id));
      return { ok: true, problem: null };
    } catch (error) {
      if (!(error instanceof ProviderError)) throw error;
      const cure =
        error.kind === 'unavailable' ? '. Check the issuer, and that this server can reach it' : '';
      return { ok: false, problem: error.message + cure };
    }
  }

  private view(upstream: Upstream): UpstreamView {
    return upstreamView(upstream, this.providers.redirectUriOf(upstream.id));
  }

  private tagged(reply: FastifyReply, upstream: Upstream): UpstreamView {
    reply.header('etag', etagOf(upstream));
    return this.view(upstream);
  }
}
