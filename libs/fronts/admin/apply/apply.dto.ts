import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import type { Changes } from '@perennial/domain/events';
import { ImportedClient, ImportResult } from '../clients/client.dto';
import { QueryFlag, Text } from '../http/fields';
import { NewUpstream } from '../upstreams/upstream.dto';

const SecretFile = (): PropertyDecorator =>
  Text(4096, {
    description: 'For the command alone: a file with the secret, beside this one or by its full path',
  });
const SecretVariable = (): PropertyDecorator =>
  Text(256, { description: 'For the command alone: the name of a variable with the secret' });

export class AppliedClient extends ImportedClient {
  @SecretFile() client_secret_file?: string;
  @SecretVariable() client_secret_env?: string;
}

export class AppliedUpstream extends NewUpstream {
  @SecretFile() client_secret_file?: string;
  @SecretVariable() client_secret_env?: string;
}

export class AppliedFile {
  @ApiPropertyOptional({ type: [AppliedClient] }) clients?: object[];
  @ApiPropertyOptional({
    type: Object,
    additionalProperties: true,
    description: 'By scope, its description: {en, zh}, or one English text',
  })
  scopes?: object;
  @ApiPropertyOptional({ type: [AppliedUpstream], description: 'For a full admin alone' })
  upstreams?: object[];
}

export class ApplyQuery {
  @QueryFlag('Checks everything, gives the differences and changes nothing') dry_run?: string;
  @QueryFlag(
    'Archives the clients, and removes the descriptions and upstreams, that an earlier file had and this one has not',
  )
  prune?: string;
}

export class Difference {
  @ApiProperty({ enum: ['client', 'scope', 'upstream'] }) kind!: 'client' | 'scope' | 'upstream';
  @ApiProperty({ description: 'The id of the client or the upstream, or the scope' }) id!: string;
  @ApiProperty({ enum: ['create', 'update', 'prune'] }) action!: 'create' | 'update' | 'prune';
  @ApiProperty({
    type: Object,
    additionalProperties: true,
    description:
      'As in the audit: for each field {from, to}, or {redacted: true} and perhaps the {names} of its keys',
  })
  changes!: Changes;
}

export class ApplyResult extends ImportResult {
  @ApiProperty({ type: [String], description: 'The clients that are pruned' }) archived!: string[];
  @ApiProperty({ type: [Difference], description: 'Empty if all is as the file has it' })
  differences!: Difference[];
  @ApiProperty({ type: [String], description: 'Without prune, the clients that it would archive' })
  prunable!: string[];
}
