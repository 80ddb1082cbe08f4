import { Get } from '@nestjs/common';
import { ApiProperty, ApiSchema } from '@nestjs/swagger';
import { GrantTypes, CLIENTS_SCOPE } from '@perennial/domain/clients';
import { AdminController, Operation } from '../http/admin-controller';

@ApiSchema({ name: 'GrantTypes' })
class GrantTypeList {
  @ApiProperty({ type: [String] }) items!: readonly string[];
}

@AdminController('grant-types')
export class GrantTypesController {
  constructor(private readonly grantTypes: GrantTypes) {}

  @Get()
  @Operation('The grants that a client can be registered for, custom ones included', {
    returns: GrantTypeList,
    openTo: [CLIENTS_SCOPE],
  })
  list(): GrantTypeList {
    return { items: this.grantTypes.all };
  }
}
