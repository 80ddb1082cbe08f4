import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import type { DescribedScope } from '@perennial/domain/approvals';
import { ReadOnly, Translations } from '../http/fields';

class ScopeDescription {
  @ApiPropertyOptional() en?: string;
  @ApiPropertyOptional() zh?: string;
}

export class ScopeInput {
  @Translations(200, 'Completes "It will be able to". One language is enough') description!: ScopeDescription;
  @ReadOnly() name?: unknown;
  @ReadOnly() built_in?: unknown;
}

export class ScopeView {
  @ApiProperty() name!: string;
  @ApiProperty() description!: ScopeDescription;
  @ApiProperty({ description: 'A standard scope, as it comes' }) built_in!: boolean;
}

export function scopeView({ name, description, isBuiltIn }: DescribedScope): ScopeView {
  return { name, description, built_in: isBuiltIn };
}
