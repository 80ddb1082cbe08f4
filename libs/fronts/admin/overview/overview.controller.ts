import { Get } from '@nestjs/common';
import { ApiProperty, ApiPropertyOptional } from '@nestjs/swagger';
import { ClientStore, findingsFor, Capabilities, CLIENTS_SCOPE } from '@perennial/domain/clients';
import { TokenStore } from '@perennial/domain/tokens';
import { etagOf } from '../clients/client-view';
import { AdminController, Operation } from '../http/admin-controller';

const MAX_CLIENTS_SHOWN = 20;
const MAX_WARNINGS_SHOWN = 200;

class ClientFinding {
  @ApiProperty() client_id!: string;
  @ApiProperty({ description: 'Stable, for scripts' }) code!: string;
  @ApiProperty() message!: string;
  @ApiProperty() cure!: string;
  @ApiPropertyOptional({ type: [String], description: 'The values that the message lists' })
  items?: readonly string[];
  @ApiProperty({ description: "The client's, for the If-Match of a cure" }) etag!: string;
  @ApiProperty({ description: 'The client comes from a file, which would undo a cure' }) managed!: boolean;
}

class ClientTokenCount {
  @ApiProperty() client_id!: string;
  @ApiProperty() live_tokens!: number;
}

class Overview {
  @ApiProperty() active_clients!: number;
  @ApiProperty() archived_clients!: number;
  @ApiProperty() live_tokens!: number;
  @ApiProperty({ type: [ClientTokenCount], description: `The ${MAX_CLIENTS_SHOWN} clients with the most` })
  tokens_by_client!: ClientTokenCount[];
  @ApiProperty() warning_count!: number;
  @ApiProperty({
    type: [ClientFinding],
    description: `The first ${MAX_WARNINGS_SHOWN}; perennial doctor lists all`,
  })
  warnings!: ClientFinding[];
}

@AdminController('overview')
export class OverviewController {
  constructor(
    private readonly clients: ClientStore,
    private readonly tokens: TokenStore,
    private readonly capabilities: Capabilities,
  ) {}

  @Get()
  @Operation("Counts of clients and live access tokens, and doctor's warnings about clients", {
    returns: Overview,
    openTo: [CLIENTS_SCOPE],
  })
  async read(): Promise<Overview> {
    const live = await this.tokens.accessTokens.countLiveByClient();
    const warnings: ClientFinding[] = [];
    let [active, archived, warningCount] = [0, 0, 0];
    for await (const [client, findings] of findingsFor(this.clients.readAll(), this.capabilities)) {
      warningCount += findings.length;
      for (const finding of findings.slice(0, MAX_WARNINGS_SHOWN - warnings.length))
        warnings.push({ ...finding, etag: etagOf(client), managed: client.isManaged ?? false });
      if (!client.archived) active++;
      else {
        archived++;
        live.delete(client.id);
      }
    }
    const counts = [...live]
      .map(([id, count]) => ({ client_id: id, live_tokens: count }))
      .sort((a, b) => b.live_tokens - a.live_tokens);
    return {
      active_clients: active,
      archived_clients: archived,
      live_tokens: counts.reduce((sum, count) => sum + count.live_tokens, 0),
      tokens_by_client: counts.slice(0, MAX_CLIENTS_SHOWN),
      warning_count: warningCount,
      warnings,
    };
  }
}
