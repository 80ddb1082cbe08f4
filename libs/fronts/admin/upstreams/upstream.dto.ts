import { ApiProperty } from '@nestjs/swagger';
import { DEFAULT_RECHECK_SECONDS } from '@perennial/domain/users';
import type { Upstream } from '@perennial/domain/users';
import { Choice, Flag, JsonObject, List, ReadOnly, Text, Whole } from '../http/fields';
import type { ListInput } from '../http/fields';

const TYPES = ['oidc', 'github'] as const;
const AUTH_METHODS = ['client_secret_basic', 'client_secret_post'] as const;
const ID = 'Lower-case letters, digits, - and _. It is in the redirect URI, and cannot be changed';

class UpstreamFields {
  @Text(64, { description: 'On its button. The id by default' }) name?: string;
  @Choice(TYPES, { description: 'oidc by default' }) type?: Upstream['type'];
  @Text(512, { description: 'Required for oidc. For github, https://github.com by default' }) issuer?: string;
  @Text(512, { description: 'Required. From the provider' }) client_id?: string;
  @Text(2048, {
    description: 'Never shown again. Left out, it is kept, unless the issuer or the type changes',
  })
  client_secret?: string;
  @List('Who gets in, by a domain that the provider vouches for. ["*"] is anybody with an account there')
  allowed_domains?: ListInput;
  @List('For github: the members of these get in too') allowed_organizations?: ListInput;
  @Text(256, {
    nullable: true,
    description: "For oidc: the claim with the user's groups, which become authorities, but never an admin's",
  })
  authorities_claim?: string | null;
  @JsonObject('By group, a list of further authorities. For github, a group is org or org/team')
  authority_mapping?: Record<string, unknown> | null;
  @List('For oidc, in place of profile and email. For github, besides those that are needed')
  scope?: ListInput;
  @Choice(AUTH_METHODS, { description: 'For oidc. client_secret_basic by default' })
  token_endpoint_auth_method?: Upstream['authMethod'];
  @Whole(60, 365 * 86_400, {
    description: `How long its users may go on after their last login there; ${DEFAULT_RECHECK_SECONDS} by default`,
  })
  recheck_seconds?: number;
  @Flag('False takes it back from its file. Only a file can make it true') managed?: boolean;
  @ReadOnly() redirect_uri?: unknown;
  @ReadOnly() create_time?: unknown;
}

export class NewUpstream extends UpstreamFields {
  @Text(32, { required: true, description: ID }) id!: string;
}

export class UpstreamInput extends UpstreamFields {
  @Text(32, { description: ID }) id?: string;
}

export class UpstreamView {
  @ApiProperty() id!: string;
  @ApiProperty() name!: string;
  @ApiProperty({ enum: TYPES }) type!: Upstream['type'];
  @ApiProperty() issuer!: string;
  @ApiProperty() client_id!: string;
  @ApiProperty({ type: [String] }) allowed_domains!: string[];
  @ApiProperty({ type: [String] }) allowed_organizations!: string[];
  @ApiProperty({ type: String, nullable: true }) authorities_claim!: string | null;
  @ApiProperty({ type: Object, additionalProperties: { type: 'array', items: { type: 'string' } } })
  authority_mapping!: Upstream['authorityMapping'];
  @ApiProperty({ type: [String] }) scope!: string[];
  @ApiProperty({ enum: AUTH_METHODS }) token_endpoint_auth_method!: Upstream['authMethod'];
  @ApiProperty() recheck_seconds!: number;
  @ApiProperty({ description: 'Register it at the provider' }) redirect_uri!: string;
  @ApiProperty({ description: 'A file has set it, and the next apply undoes other changes' })
  managed!: boolean;
  @ApiProperty({ format: 'date-time' }) create_time!: string;
}

export class UpstreamTestResult {
  @ApiProperty() ok!: boolean;
  @ApiProperty({ type: String, nullable: true }) problem!: string | null;
}
