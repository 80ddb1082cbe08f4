import { Body, Get, Post, Query, Res } from '@nestjs/common';
import { ApiBody, ApiConsumes, ApiProduces } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { CLIENTS_SCOPE } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import { AdminController, CurrentActor, Operation } from '../http/admin-controller';
import { Conditional, IfMatch } from '../http/preconditions';
import { Applier, etagOf } from './applier';
import { AppliedFile, ApplyQuery, ApplyResult } from './apply.dto';
import { FileExport } from './file-export';
import { MAX_FILE_BYTES, SourceFile } from './source-file';

const YAML = 'application/yaml';

@AdminController('apply')
export class ApplyController {
  constructor(
    private readonly applier: Applier,
    private readonly file: FileExport,
  ) {}

  @Get()
  @Operation('The active clients, the scope descriptions and the upstreams, as a file to apply', {
    returns: String,
    openTo: [CLIENTS_SCOPE],
  })
  @ApiProduces(YAML)
  async export(
    @CurrentActor() actor: Actor,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<string> {
    const yaml = await this.file.asYaml(actor);
    reply.type(`${YAML}; charset=utf-8`).serializer((text: string) => text);
    return yaml;
  }

  @Post()
  @Operation('Make clients, scope descriptions and upstreams equal to a YAML or JSON file, all or nothing', {
    returns: ApplyResult,
    fails: [409, 412],
    bodyLimit: MAX_FILE_BYTES,
    readsOwnBody: true,
    headers: ['ETag'],
    openTo: [CLIENTS_SCOPE],
  })
  @ApiConsumes('application/json', YAML)
  @ApiBody({ type: AppliedFile })
  @Conditional()
  async apply(
    @CurrentActor() actor: Actor,
    @Body() bytes: unknown,
    @Query() query: ApplyQuery,
    @Res({ passthrough: true }) reply: FastifyReply,
    @IfMatch() ifMatch?: string,
  ): Promise<ApplyResult> {
    const file = await SourceFile.read(Buffer.isBuffer(bytes) ? bytes : Buffer.alloc(0));
    const options = { dryRun: query.dry_run === 'true', prune: query.prune === 'true', ifMatch };
    const result = await this.applier.apply(actor, file, options);
    reply.header('etag', etagOf(result));
    return result;
  }
}
