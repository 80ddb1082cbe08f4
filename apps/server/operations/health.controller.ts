import { Controller, Get, Header, UseFilters } from '@nestjs/common';
import { Problem, ProblemFilter } from '@perennial/admin';
import { Database } from '@perennial/database';

@Controller('health')
@UseFilters(ProblemFilter)
export class HealthController {
  constructor(private readonly database: Database) {}

  @Get('live')
  @Header('cache-control', 'no-store')
  live(): { status: string } {
    return { status: 'ok' };
  }

  @Get('ready')
  @Header('cache-control', 'no-store')
  async ready(): Promise<{ status: string }> {
    try {
      // A real table: a Galera node that has lost its cluster still answers SELECT 1.
      await this.database.execute('SELECT name FROM perennial_meta LIMIT 1', []);
    } catch {
      throw new Problem(503, 'The database does not answer');
    }
    return { status: 'ok' };
  }
}
