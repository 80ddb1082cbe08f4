import { Module } from '@nestjs/common';
import type { DynamicModule, Type } from '@nestjs/common';
import { RouterModule } from '@nestjs/core';
import { AdminModule } from '@perennial/fronts/admin';
import { Issuer, loadEnvironment, overlay, SettingError, Settings } from '@perennial/platform/config';
import type { Environment } from '@perennial/platform/config';
import { configuredSecurityVersion } from '@perennial/domain/issued';
import { ensureSchema } from '@perennial/migrations';
import { OAuthModule } from '@perennial/fronts/oauth';
import { ConsoleModule } from './console/console.module';
import type { Extensions, ExtensionsFactory } from './extensions';
import { foundation } from './foundation';
import type { DatabaseUse } from './foundation';
import { OperationsModule } from './operations/operations.module';

interface SettingsOption {
  /** Settings by their names in the environment, such as `DATABASE_URL`. They win over it and over `.env`. */
  readonly settings?: Environment;
}

export interface PerennialOptions extends Extensions, SettingsOption {}

export function readSettings(overrides: Environment = {}): Settings {
  const settings = new Settings(overlay(loadEnvironment(), overrides));
  // Like any wrong setting, it must stop the start before the database is touched.
  configuredSecurityVersion(settings);
  return settings;
}

/** The whole server, for a Nest application on Fastify. */
@Module({})
export class PerennialModule {
  static forRoot({ settings, ...extensions }: PerennialOptions = {}): DynamicModule {
    return this.forRootAsync({ settings, useFactory: () => extensions });
  }

  /** For extensions that need the application's own providers. */
  static forRootAsync(options: ExtensionsFactory & SettingsOption): DynamicModule {
    const settings = readSettings(options.settings);
    if (settings.routes.fallbackUrl !== undefined)
      throw new SettingError(
        'PERENNIAL_FALLBACK_URL',
        'works only with `perennial serve` or startServer. An application that imports PerennialModule answers unknown paths itself',
      );
    return serverModule(settings, options);
  }
}

export function serverModule(
  settings: Settings,
  extensions?: ExtensionsFactory,
  use: DatabaseUse = { prepare: ensureSchema },
  operations: DynamicModule | Type = OperationsModule,
): DynamicModule {
  const { path } = new Issuer(settings);
  return {
    module: PerennialModule,
    imports: [
      ...foundation(settings, use, extensions),
      OAuthModule,
      AdminModule,
      operations,
      ...(settings.consoleEnabled ? [ConsoleModule] : []),
      RouterModule.register([AdminModule, OperationsModule].map((module) => ({ path, module }))),
    ],
  };
}
