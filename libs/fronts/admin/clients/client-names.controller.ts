import { Get, Query } from '@nestjs/common';
import { ApiProperty } from '@nestjs/swagger';
import { ClientStore, displayNameOf, CLIENTS_SCOPE, USERS_SCOPE } from '@perennial/domain/clients';
import { Database } from '@perennial/platform/database';
import { AdminController, Operation } from '../http/admin-controller';
import { Repeated } from '../http/fields';

class ClientNameQuery {
  @Repeated('A client id; give it once for each') id?: string | string[];
}

class ClientName {
  @ApiProperty() client_id!: string;
  @ApiProperty({ description: 'What users see: its name, or else its id' }) name!: string;
}

class ClientNames {
  @ApiProperty({ type: [ClientName], description: 'An id that no client has is left out' })
  items!: ClientName[];
}

@AdminController('client-names')
export class ClientNamesController {
  constructor(
    private readonly database: Database,
    private readonly store: ClientStore,
  ) {}

  @Get()
  @Operation('The names of many clients at once, archived ones included', {
    returns: ClientNames,
    openTo: [CLIENTS_SCOPE, USERS_SCOPE],
  })
  async list(@Query() query: ClientNameQuery): Promise<ClientNames> {
    const ids = [query.id ?? []].flat();
    const alike = await this.database.session((manager) => this.store.findAllAlike(manager, ids));
    const clients = alike.filter(({ id }) => ids.includes(id));
    return { items: clients.map((client) => ({ client_id: client.id, name: displayNameOf(client) })) };
  }
}
