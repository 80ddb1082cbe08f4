import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import {
  Choice,
  Flag,
  FlagOrList,
  JsonObject,
  List,
  Name,
  QueryFlag,
  ReadOnly,
  Secret,
  Text,
  TimeOutput,
  Whole,
} from '../http/fields';
import type { ListInput } from '../http/fields';
import { PageQuery } from '../http/paging';
import { SettingsInput, SettingsView } from './client-settings.dto';

const INT_MAX = 2 ** 31 - 1;

export class ClientInput extends SettingsInput {
  @Name({ description: 'Generated if left out. It cannot be changed' }) client_id?: string;
  @Secret({ description: 'Generated for a new client if left out. At most 72 bytes' }) client_secret?: string;
  @Flag('A client without a secret, such as a single-page or mobile app') public?: boolean;
  @List('Empty allows every resource') resource_ids?: ListInput;
  @List('Empty allows any scope but the admin scopes') scope?: ListInput;
  @List('Empty means authorization_code and refresh_token') authorized_grant_types?: ListInput;
  @List('Absolute URIs without a fragment') web_server_redirect_uri?: ListInput;
  @List("Carried by the client's own tokens") authorities?: ListInput;
  @Whole(-INT_MAX - 1, INT_MAX, {
    nullable: true,
    description: 'Seconds. Null is 12 hours; zero or less never expires',
  })
  access_token_validity?: number | null;
  @Whole(-INT_MAX - 1, INT_MAX, {
    nullable: true,
    description: 'Seconds. Null is 30 days; zero or less never expires',
  })
  refresh_token_validity?: number | null;
  @JsonObject('client_name is shown to users. PATCH merges it, and a null value removes a key')
  additional_information?: Record<string, unknown> | null;
  @FlagOrList('True, or patterns for the scopes that need no consent') autoapprove?: boolean | ListInput;
  @Flag('Archiving ends its tokens and codes') archived?: boolean;
  @Flag('Skips the consent page') trusted?: boolean;
  @Flag('False takes it back from the file that has managed it. True is ignored') managed?: boolean;
  @ApiPropertyOptional({
    type: String,
    nullable: true,
    description: 'Null discards it, so that PATCH can set additional_information. Anything else is ignored',
  })
  @ReadOnly()
  malformed_information?: unknown;
  @ReadOnly() create_time?: unknown;
  @ReadOnly() previous_secret_expires_at?: unknown;
  @ReadOnly() last_used_at?: unknown;
  @ReadOnly() previous_secret_last_used_at?: unknown;
}

export class ClientView extends SettingsView {
  @ApiProperty() client_id!: string;
  @ApiProperty() public!: boolean;
  @ApiProperty({ type: [String] }) resource_ids!: readonly string[];
  @ApiProperty({ type: [String] }) scope!: readonly string[];
  @ApiProperty({ type: [String] }) authorized_grant_types!: readonly string[];
  @ApiProperty({ type: [String] }) web_server_redirect_uri!: readonly string[];
  @ApiProperty({ type: [String] }) authorities!: readonly string[];
  @ApiProperty({ type: Number, nullable: true }) access_token_validity!: number | null;
  @ApiProperty({ type: Number, nullable: true }) refresh_token_validity!: number | null;
  @ApiProperty({ type: Object, additionalProperties: true }) additional_information!: Record<string, unknown>;
  @ApiPropertyOptional({
    description: 'The text of additional_information, where that is no JSON object. Not in lists or exports',
  })
  malformed_information?: string;
  @ApiProperty({ oneOf: [{ type: 'boolean' }, { type: 'array', items: { type: 'string' } }] }) autoapprove!:
    boolean | readonly string[];
  @ApiProperty() archived!: boolean;
  @ApiProperty() trusted!: boolean;
  @ApiPropertyOptional({ description: 'It comes from a file, which undoes other changes. Not in exports' })
  managed?: boolean;
  @TimeOutput() create_time!: string | null;
  @TimeOutput('Until then, the secret before the last rotation works too') previous_secret_expires_at!:
    string | null;
  @TimeOutput('When it last got a token or proved who it is') last_used_at!: string | null;
  @TimeOutput('When the old secret was last used in the present overlap') previous_secret_last_used_at!:
    string | null;
}

export class ClientWithSecret extends ClientView {
  @ApiPropertyOptional({ description: 'Only in the response to the request that set it' })
  client_secret?: string;
}

export class ClientQuery extends PageQuery {
  @Text(256, { description: 'Part of the id or the display name' }) search?: string;
  @Choice(['true', 'false', 'all'], { description: 'False by default' }) archived?: string;
  @QueryFlag('Only trusted clients, or only the others') trusted?: string;
  @QueryFlag('Only those that have registered themselves, or only the others') self_registered?: string;
}

export class DeleteClientQuery {
  @QueryFlag('Removes the client with its approvals and settings, instead of archiving it')
  permanent?: string;
}

export class RotationInput {
  @Secret({ description: 'Generated if left out' }) client_secret?: string;
  @Whole(0, 90 * 86_400, { description: 'How long the old secret goes on working; 0 by default' })
  overlap_seconds?: number;
  @Flag("Also ends the client's tokens and codes, its users' included: for a secret that has leaked")
  end_tokens?: boolean;
}

export class ImportedClient extends ClientInput {
  @Text(256, { description: 'From a command-line export, in place of client_secret' })
  client_secret_hash?: string;
}

export class ClientFile {
  @ApiProperty({ type: [ImportedClient] }) clients!: object[];
}

export class ImportQuery {
  @QueryFlag('Checks everything and changes nothing') dry_run?: string;
}

export class ImportResult {
  @ApiProperty() dry_run!: boolean;
  @ApiPropertyOptional({ description: 'Of something that is left to be done in the background' })
  warning?: string;
  @ApiProperty({ type: [String] }) created!: string[];
  @ApiProperty({ type: [String] }) updated!: string[];
  @ApiProperty({ type: [String] }) unchanged!: string[];
  @ApiProperty({
    type: Object,
    additionalProperties: { type: 'string' },
    description: 'Generated secrets by client id, shown once',
  })
  secrets!: Record<string, string>;
}
