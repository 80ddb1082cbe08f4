import { join } from 'node:path';
import helmet from '@fastify/helmet';
import fastifyStatic from '@fastify/static';
import { Module } from '@nestjs/common';
import type { NestModule } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import type { FastifyInstance } from 'fastify';
import {
  ADMIN_RESOURCE,
  ADMIN_SCOPE,
  CLIENTS_SCOPE,
  METRICS_SCOPE,
  USERS_SCOPE,
  ClientDirectory,
  ClientsModule,
  CONSOLE_CLIENT_ID,
  newClient,
} from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import { Issuer } from '@perennial/platform/config';

const CONTENT_SECURITY_POLICY = {
  defaultSrc: ["'none'"],
  scriptSrc: ["'self'"],
  styleSrc: ["'self'"],
  imgSrc: ["'self'"],
  connectSrc: ["'self'"],
  formAction: ["'none'"],
  baseUri: ["'none'"],
  frameAncestors: ["'none'"],
};

/** Serves the console's files, and registers the public client that it signs in as. */
@Module({ imports: [ClientsModule] })
export class ConsoleModule implements NestModule {
  constructor(
    private readonly host: HttpAdapterHost,
    private readonly clients: ClientDirectory,
    private readonly issuer: Issuer,
  ) {}

  configure(): void {
    // It has no row: a Spring server on the same database would accept any secret for one without a secret.
    this.clients.addBuiltIn(CONSOLE_CLIENT_ID, () => this.client());
    this.host.httpAdapter.getInstance<FastifyInstance>().register(async (scope) => {
      await scope.register(helmet, {
        contentSecurityPolicy: { useDefaults: false, directives: CONTENT_SECURITY_POLICY },
        frameguard: { action: 'deny' },
        hsts: false,
      });
      await scope.register(fastifyStatic, {
        root: join(__dirname, '../../console'),
        prefix: `${this.issuer.path}/console`,
        redirect: true,
        decorateReply: false,
      });
    });
  }

  private client(): Client {
    const client = newClient(CONSOLE_CLIENT_ID, null);
    return {
      ...client,
      // Each user gets those that they have the authority for.
      scope: [ADMIN_SCOPE, USERS_SCOPE, CLIENTS_SCOPE, METRICS_SCOPE],
      resourceIds: [ADMIN_RESOURCE],
      grantTypes: ['authorization_code'],
      redirectUris: [`${this.issuer.url}/console/`],
      accessTokenValidity: 3600,
      additionalInformation: JSON.stringify({ client_name: 'Perennial Console' }),
      trusted: true,
      endsWithSession: true,
      // On loopback, exact_redirect would let the port vary, and any local program could then ask for an admin's code.
      settings: { ...client.settings, exact_redirect: false },
    };
  }
}
