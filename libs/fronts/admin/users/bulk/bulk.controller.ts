import { Readable } from 'node:stream';
import { Body, Get, Post, Query, Req, Res } from '@nestjs/common';
import { ApiBody, ApiConsumes, ApiProduces } from '@nestjs/swagger';
import type { FastifyReply } from 'fastify';
import { ADMIN_SCOPE, USERS_SCOPE } from '@perennial/domain/clients';
import type { Actor } from '@perennial/domain/events';
import type { AdminRequest } from '../../access/admin.guard';
import { needsFullAdmin } from '../../access/limits';
import { AdminController, CurrentActor, Operation } from '../../http/admin-controller';
import { Problem } from '../../http/problem';
import { MAX_USER_FILE_BYTES } from '../files/user-file';
import { BulkLinks } from './bulk-links';
import type { LinkOptions } from './bulk-links';
import { ExportQuery, ImportQuery, LinksMade, LinksQuery, UsersImported } from './bulk.dto';
import { UserExport } from './user-export';
import { UserImporter } from './user-importer';

const TYPES = { csv: 'text/csv', json: 'application/json' };

function linkOptionsIn({ links, send, renew, expires_in }: LinksQuery): LinkOptions | undefined {
  if (links === undefined && send !== 'true') return undefined;
  return {
    shownAs: links,
    send: send === 'true',
    renews: renew === 'true',
    expires_in: expires_in === undefined ? undefined : Number(expires_in),
  };
}

/** A user of any name can still be read, as neither route is a GET. */
@AdminController('users')
export class BulkController {
  constructor(
    private readonly importer: UserImporter,
    private readonly links: BulkLinks,
  ) {}

  @Post('import')
  @Operation('Create and update the users of a CSV or JSON file, all or nothing', {
    returns: UsersImported,
    fails: [409],
    bodyLimit: MAX_USER_FILE_BYTES,
    readsOwnBody: true,
    openTo: [USERS_SCOPE],
  })
  @ApiConsumes(TYPES.csv, TYPES.json)
  @ApiBody({ schema: { type: 'string', format: 'binary' } })
  import(
    @CurrentActor() actor: Actor,
    @Body() bytes: unknown,
    @Query() query: ImportQuery,
  ): Promise<UsersImported> {
    return this.importer.import(actor, Buffer.isBuffer(bytes) ? bytes : Buffer.alloc(0), {
      dryRun: query.dry_run === 'true',
      encoding: query.encoding,
      links: linkOptionsIn(query),
    });
  }

  @Post('links')
  @Operation('Make or mail links for all built-in users who have no password', {
    returns: LinksMade,
    fails: [409],
    openTo: [USERS_SCOPE],
  })
  makeLinks(@CurrentActor() actor: Actor, @Query() query: LinksQuery): Promise<LinksMade> {
    const options = linkOptionsIn(query);
    if (!options) throw Problem.field('links', 'is required without send=true');
    return this.links.makeForAll(actor, options);
  }
}

/** Under `users` it would hide a user who is called `export`. */
@AdminController('user-export')
export class UserExportController {
  constructor(private readonly users: UserExport) {}

  @Get()
  @Operation('The built-in users, as a file to import, without those whom a provider has made', {
    returns: String,
    fails: [409],
    openTo: [USERS_SCOPE],
  })
  @ApiProduces(TYPES.csv, TYPES.json)
  async export(
    @Req() { actor, adminScopes }: AdminRequest,
    @Query() { format = 'csv', with_hashes }: ExportQuery,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<Readable> {
    const withHashes = with_hashes === 'true';
    if (withHashes && !adminScopes.includes(ADMIN_SCOPE)) throw needsFullAdmin('Exporting hashes');
    const text = await this.users.open(actor, { format, withHashes });
    reply
      .type(`${TYPES[format]}; charset=utf-8`)
      .header('content-disposition', `attachment; filename="users.${format}"`);
    // A later fault breaks the connection, so no file is silently short.
    return Readable.from(text, { objectMode: false });
  }
}
