import { Get } from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import { GrantRegistry } from '@perennial/oauth';
import { AdminController, Operation } from '../http/admin-controller';

class GrantTypes {
  @ApiProperty({ type: [String] }) items!: string[];
}

@AdminController('grant-types')
export class GrantTypesController {
  constructor(private readonly grants: GrantRegistry) {}

  @Get()
  @Operation('The grants that a client can be registered for, custom ones included', { returns: GrantTypes })
  list(): GrantTypes {
    return { items: this.grants.types };
  }
}
