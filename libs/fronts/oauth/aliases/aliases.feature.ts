import { Injectable } from '@nestjs/common';
import type { OnModuleInit } from '@nestjs/common';
import { SettingError, Settings } from '@perennial/platform/config';
import type { Feature, OAuthServer } from '../core/feature';

/** An installation's own paths for our routes. */
@Injectable()
export class AliasesFeature implements Feature, OnModuleInit {
  private problem?: string;

  constructor(private readonly settings: Settings) {}

  install(server: OAuthServer): void {
    const { endpoints, pages } = server;
    const routes = [...endpoints.keys(), ...pages.keys()];
    for (const [alias, route] of this.settings.routes.aliases) {
      const [endpoint, page] = routes.includes(route) ? [endpoints.get(route), pages.get(route)] : [];
      if (!server.isFree(alias)) this.problem ??= `has ${alias}, which would hide another route`;
      else if (endpoint) endpoints.set(alias, { ...endpoint, isWellKnown: false });
      else if (page) pages.set(alias, page);
      else this.problem ??= `leads to ${route}, which is none of ${routes.join(', ')}`;
    }
  }

  /** Not in `install`: after an error there, Nest leaves no way to close the database. */
  onModuleInit(): void {
    if (this.problem) throw new SettingError('PERENNIAL_ROUTE_ALIASES', this.problem);
  }
}
