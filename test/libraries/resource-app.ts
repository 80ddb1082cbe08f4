import { Controller, Get, Module, Post, UseGuards } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import {
  BearerGuard,
  CurrentPrincipal,
  Public,
  RequireAuthorities,
  RequireClientAuthorities,
  RequireScopes,
  ResourceServerModule,
} from 'perennial-oauth/resource-server';
import type { Principal, ResourceServerOptions } from 'perennial-oauth/resource-server';
import { afterFile } from '../support/clean-up';

const describePrincipal = ({ name, clientId, userName, scope, authorities }: Principal) => ({
  name,
  client_id: clientId,
  client_only: userName === null,
  scope,
  authorities,
});

/** The application of the recordings, and a few routes more. */
@Controller('api')
@UseGuards(BearerGuard)
class RecordedController {
  @Get('me') me(@CurrentPrincipal() principal) {
    return describePrincipal(principal);
  }
  @Post('me') post() {
    return {};
  }
  @Get('write') @RequireScopes('write') write() {
    return {};
  }
  @Get('admin') @RequireAuthorities('ROLE_ADMIN') admin(@CurrentPrincipal() principal) {
    return describePrincipal(principal);
  }
  @Get('claims') claims(@CurrentPrincipal() { claims }) {
    return claims;
  }
  @Get('open') @Public() open() {
    return {};
  }
}

/** No guard is named here: the decorators bring it. */
@Controller('m')
@RequireAuthorities('ROLE_USER', 'SCOPE_WRITE')
class MobileController {
  @Get('any') any() {
    return {};
  }
  @Get('batch') @RequireClientAuthorities('ROLE_BATCH') batch() {
    return {};
  }
  @Get('client') @RequireClientAuthorities('ROLE_CLIENT') @RequireScopes('trust') client() {
    return {};
  }
}

@Module({ controllers: [RecordedController, MobileController] })
class AppModule {}

export async function startResourceApp(platform: string, options: ResourceServerOptions) {
  const adapter = platform === 'Express' ? new ExpressAdapter() : new FastifyAdapter();
  const app = await NestFactory.create(
    { module: AppModule, imports: [ResourceServerModule.forRoot(options)] },
    adapter,
    { logger: false, abortOnError: false },
  );
  afterFile(() => app.close());
  await app.listen(0, '127.0.0.1');
  return app.getUrl();
}
