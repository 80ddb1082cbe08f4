import { Controller, Get, Header, UseFilters } from '@nestjs/common';
import { Problem, ProblemFilter } from '@perennial/fronts/admin';
import { TokenStore } from '@perennial/domain/tokens';
import { RedisUnavailableError } from '@perennial/platform/redis';
import { Database, DatabaseUnavailableError } from '@perennial/platform/database';
import { StopNotice } from './stop-notice';

@Controller('health')
@UseFilters(ProblemFilter)
export class HealthController {
  constructor(
    private readonly database: Database,
    private readonly tokens: TokenStore,
    private readonly stopNotice: StopNotice,
  ) {}

  @Get('live')
  @Header('cache-control', 'no-store')
  live(): { status: string } {
    return { status: 'ok' };
  }

  @Get('ready')
  @Header('cache-control', 'no-store')
  async ready(): Promise<{ status: string }> {
    if (this.stopNotice.isGiven) throw new Problem(503, 'The server is stopping');
    try {
      await Promise.all([this.database.assertReady(), this.tokens.assertReady()]);
    } catch (error) {
      if (error instanceof RedisUnavailableError) throw error;
      // Whatever the cause, the answer is 503. The filter logs the message, and does not show it.
      throw new DatabaseUnavailableError(`Not ready: ${(error as Error).message}`);
    }
    return { status: 'ok' };
  }
}
