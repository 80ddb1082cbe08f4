import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import type { DescribedScope } from '@perennial/domain/approvals';
import { ReadOnly, Text, Translations } from '../http/fields';
import { PageQuery } from '../http/paging';

class ScopeDescription {
  @ApiPropertyOptional() en?: string;
  @ApiPropertyOptional() zh?: string;
}

export class ScopeInput {
  @Translations(200, 'Completes "It will be able to". One language is enough') description!: ScopeDescription;
  @ReadOnly() name?: unknown;
  @ReadOnly() built_in?: unknown;
}

export class ScopeQuery extends PageQuery {
  @Text(256, { description: 'Part of the name or of a description' }) search?: string;
}

export class ScopeView {
  @ApiProperty() name!: string;
  @ApiProperty() description!: ScopeDescription;
  @ApiProperty({ description: 'A standard scope, as it comes' }) built_in!: boolean;
}

export function scopeView({ name, description, isBuiltIn }: DescribedScope): ScopeView {
  return { name, description, built_in: isBuiltIn };
}
