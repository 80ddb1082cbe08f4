import { Inject, Module } from '@nestjs/common';
import type {
  DynamicModule,
  FactoryProvider,
  ModuleMetadata,
  OnApplicationShutdown,
  OnModuleInit,
} from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { BearerGuard } from './bearer.guard';
import { GUARD_OPTIONS, TOKEN_VERIFIER } from './options';
import type { ResourceServerOptions } from './options';
import type { TokenVerifier } from './principal';
import { RemoteVerifier } from './remote-verifier';
import { publishMetadata } from './resource-metadata';

type AsyncOptions = Pick<ModuleMetadata, 'imports'> &
  Pick<FactoryProvider<ResourceServerOptions>, 'inject' | 'useFactory'>;

async function createVerifier(options: ResourceServerOptions): Promise<TokenVerifier> {
  if (
    ['checkToken', 'introspection', 'database', 'redis', 'jwt', 'verifier'].filter((way) => way in options)
      .length !== 1
  ) {
    throw new TypeError(
      'ResourceServerModule needs exactly one of checkToken, introspection, database, redis, jwt and verifier',
    );
  }
  if ('verifier' in options) return options.verifier;
  if ('checkToken' in options) return new RemoteVerifier('check_token', options.checkToken);
  if ('introspection' in options) return new RemoteVerifier('introspection', options.introspection);
  if ('jwt' in options) return new (await import('./jwt-verifier')).JwtVerifier(options.jwt);
  // Only now, so that remote use loads neither TypeORM nor a driver.
  if ('redis' in options) return new (await import('./redis-verifier')).RedisVerifier(options.redis);
  const { DatabaseVerifier } = await import('./database-verifier');
  return new DatabaseVerifier(options.database);
}

/** Makes `BearerGuard` and the decorators usable throughout an application. */
@Module({})
export class ResourceServerModule implements OnModuleInit, OnApplicationShutdown {
  constructor(
    @Inject(TOKEN_VERIFIER) private readonly verifier: TokenVerifier,
    @Inject(GUARD_OPTIONS) private readonly options: ResourceServerOptions,
    private readonly host: HttpAdapterHost,
  ) {}

  static forRoot(options: ResourceServerOptions): DynamicModule {
    return this.forRootAsync({ useFactory: () => options });
  }

  static forRootAsync({ imports, inject, useFactory }: AsyncOptions): DynamicModule {
    return {
      module: ResourceServerModule,
      global: true,
      imports,
      providers: [
        { provide: GUARD_OPTIONS, inject, useFactory },
        { provide: TOKEN_VERIFIER, inject: [GUARD_OPTIONS], useFactory: createVerifier },
        BearerGuard,
      ],
      exports: [GUARD_OPTIONS, TOKEN_VERIFIER, BearerGuard],
    };
  }

  onModuleInit(): void {
    // An application context has no server.
    if (this.host.httpAdapter) publishMetadata(this.host.httpAdapter, this.options);
  }

  async onApplicationShutdown(): Promise<void> {
    await this.verifier.close?.();
  }
}
