import { Controller, Get, Injectable, Res, UseFilters, UseGuards } from '@nestjs/common';
import type { CanActivate, ExecutionContext } from '@nestjs/common';
import { RouteConfig } from '@nestjs/platform-fastify';
import type { FastifyReply } from 'fastify';
import { AdminGuard, ProblemFilter } from '@perennial/fronts/admin';
import type { GuardedRouteConfig } from '@perennial/fronts/admin';
import { METRICS_SCOPE } from '@perennial/domain/clients';
import { Settings } from '@perennial/platform/config';
import { Metrics } from '@perennial/platform/observability';

@Injectable()
class MetricsGuard implements CanActivate {
  constructor(
    private readonly settings: Settings,
    private readonly admin: AdminGuard,
  ) {}

  canActivate(context: ExecutionContext): boolean | Promise<boolean> {
    return this.settings.metricsPublic || this.admin.canActivate(context);
  }
}

@Controller('metrics')
@UseGuards(MetricsGuard)
@UseFilters(ProblemFilter)
export class MetricsController {
  constructor(private readonly metrics: Metrics) {}

  @Get()
  @RouteConfig({ adminOpenTo: [METRICS_SCOPE] } satisfies GuardedRouteConfig)
  read(@Res({ passthrough: true }) reply: FastifyReply): Promise<string> {
    reply.type(this.metrics.contentType);
    return this.metrics.render();
  }
}
