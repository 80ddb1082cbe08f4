import { Body, Delete, Get, Param, Patch, Post, Put, Query, Res } from '@nestjs/common';
import { ApiBody } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { CLIENTS_SCOPE } from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import { ClientUsage } from '@perennial/domain/events';
import type { Actor, ClientUse } from '@perennial/domain/events';
import { Issuer } from '@perennial/platform/config';
import { AdminController, CurrentActor, Operation } from '../http/admin-controller';
import { isoTime } from '../http/fields';
import { PageOf, pageView } from '../http/paging';
import type { PageView } from '../http/paging';
import { Conditional, IfMatch } from '../http/preconditions';
import { ClientAdmin } from './client-admin';
import type { Saved } from './client-admin';
import { ClientTransfer } from './client-transfer';
import { clientView, etagOf, malformedInformationOf } from './client-view';
import {
  ClientFile,
  ClientInput,
  ClientQuery,
  ClientView,
  ClientWithSecret,
  DeleteClientQuery,
  ImportQuery,
  ImportResult,
  RotationInput,
} from './client.dto';

const Reply = (): ParameterDecorator => Res({ passthrough: true });

function viewWith(client: Client, { usedAt, previousSecretUsedAt }: ClientUse): ClientView {
  return {
    ...clientView(client),
    managed: client.isManaged ?? false,
    last_used_at: isoTime(usedAt),
    previous_secret_last_used_at: isoTime(previousSecretUsedAt),
  };
}

@AdminController('clients')
export class ClientsController {
  constructor(
    private readonly clients: ClientAdmin,
    private readonly transfer: ClientTransfer,
    private readonly issuer: Issuer,
    private readonly usage: ClientUsage,
  ) {}

  @Get()
  @Operation('List clients', { returns: PageOf(ClientView), openTo: [CLIENTS_SCOPE] })
  async list(@Query() query: ClientQuery): Promise<PageView<ClientView>> {
    const page = await this.clients.list(query);
    const useOf = await this.usage.of(page.items);
    return pageView(page, (client) => viewWith(client, useOf(client)));
  }

  @Post()
  @Operation('Register a client', {
    returns: ClientWithSecret,
    status: 201,
    fails: [409],
    headers: ['ETag', 'Location'],
    openTo: [CLIENTS_SCOPE],
  })
  async create(
    @CurrentActor() actor: Actor,
    @Body() input: ClientInput,
    @Reply() reply: FastifyReply,
  ): Promise<ClientWithSecret> {
    const saved = await this.clients.create(actor, input);
    reply.header('location', `${this.issuer.path}/admin/clients/${encodeURIComponent(saved.client.id)}`);
    return this.tagged(reply, saved);
  }

  @Get('export')
  @Operation('Export every registration, without secrets', { returns: ClientFile, openTo: [CLIENTS_SCOPE] })
  export(): Promise<ClientFile> {
    return this.transfer.export();
  }

  @Post('import')
  @Operation('Create the clients of an export, or update them as PUT does; all or nothing', {
    returns: ImportResult,
    fails: [409],
    bodyLimit: 8 * 1024 * 1024,
    openTo: [CLIENTS_SCOPE],
  })
  @ApiBody({ type: ClientFile })
  import(
    @CurrentActor() actor: Actor,
    @Body() file: unknown,
    @Query() query: ImportQuery,
  ): Promise<ImportResult> {
    return this.transfer.import(actor, file, query.dry_run === 'true');
  }

  @Get(':id')
  @Operation('Read a client', {
    returns: ClientView,
    fails: [404, 409],
    headers: ['ETag'],
    openTo: [CLIENTS_SCOPE],
  })
  async read(@Param('id') id: string, @Reply() reply: FastifyReply): Promise<ClientView> {
    return this.tagged(reply, { client: await this.clients.get(id) });
  }

  @Put(':id')
  @Operation('Replace a registration', {
    returns: ClientWithSecret,
    fails: [404, 409, 412],
    headers: ['ETag'],
    openTo: [CLIENTS_SCOPE],
  })
  @Conditional()
  async replace(
    @CurrentActor() actor: Actor,
    @Param('id') id: string,
    @Body() input: ClientInput,
    @Reply() reply: FastifyReply,
    @IfMatch() etag?: string,
  ): Promise<ClientWithSecret> {
    return this.tagged(reply, await this.clients.replace(actor, id, input, etag));
  }

  @Patch(':id')
  @Operation('Change some fields', {
    returns: ClientWithSecret,
    fails: [404, 409, 412],
    headers: ['ETag'],
    openTo: [CLIENTS_SCOPE],
  })
  @Conditional()
  async patch(
    @CurrentActor() actor: Actor,
    @Param('id') id: string,
    @Body() input: ClientInput,
    @Reply() reply: FastifyReply,
    @IfMatch() etag?: string,
  ): Promise<ClientWithSecret> {
    return this.tagged(reply, await this.clients.patch(actor, id, input, etag));
  }

  @Delete(':id')
  @Operation('Archive a client, or remove it for good; its tokens and codes end', {
    fails: [404, 409, 412],
    openTo: [CLIENTS_SCOPE],
  })
  @Conditional()
  async remove(
    @CurrentActor() actor: Actor,
    @Param('id') id: string,
    @Query() query: DeleteClientQuery,
    @IfMatch() etag?: string,
  ): Promise<void> {
    await (query.permanent === 'true'
      ? this.clients.remove(actor, id, etag)
      : this.clients.setArchived(actor, id, true, etag));
  }

  @Post(':id/restore')
  @Operation('Bring an archived client back', {
    returns: ClientView,
    fails: [404, 409, 412],
    headers: ['ETag'],
    openTo: [CLIENTS_SCOPE],
  })
  @Conditional()
  async restore(
    @CurrentActor() actor: Actor,
    @Param('id') id: string,
    @Reply() reply: FastifyReply,
    @IfMatch() etag?: string,
  ): Promise<ClientView> {
    return this.tagged(reply, { client: await this.clients.setArchived(actor, id, false, etag) });
  }

  @Post(':id/secret')
  @Operation('Rotate the secret', {
    returns: ClientWithSecret,
    fails: [404, 409, 412],
    headers: ['ETag'],
    openTo: [CLIENTS_SCOPE],
  })
  @ApiBody({ type: RotationInput, required: false })
  @Conditional()
  async rotate(
    @CurrentActor() actor: Actor,
    @Param('id') id: string,
    @Body() input: RotationInput,
    @Reply() reply: FastifyReply,
    @IfMatch() etag?: string,
  ): Promise<ClientWithSecret> {
    return this.tagged(reply, await this.clients.rotateSecret(actor, id, input, etag));
  }

  @Delete(':id/secret/previous')
  @Operation('End the overlap of a rotation now', { fails: [404, 409, 412], openTo: [CLIENTS_SCOPE] })
  @Conditional()
  async endOverlap(
    @CurrentActor() actor: Actor,
    @Param('id') id: string,
    @IfMatch() etag?: string,
  ): Promise<void> {
    await this.clients.endOverlap(actor, id, etag);
  }

  private async tagged(reply: FastifyReply, { client, secret }: Saved): Promise<ClientWithSecret> {
    const useOf = await this.usage.of([client]).catch((error: unknown) => {
      // A new secret has been committed, and this is the only answer that can show it.
      if (secret === undefined) throw error;
      return (): ClientUse => ({ usedAt: null, previousSecretUsedAt: null });
    });
    reply.header('etag', etagOf(client));
    return {
      ...viewWith(client, useOf(client)),
      malformed_information: malformedInformationOf(client),
      client_secret: secret,
    };
  }
}
