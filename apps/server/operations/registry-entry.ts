import type { Server } from 'node:http';
import { Injectable } from '@nestjs/common';
import type { OnApplicationBootstrap, OnModuleDestroy } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { Settings } from '@perennial/platform/config';
import { Log } from '@perennial/platform/observability';
import { Presence } from '@perennial/platform/registry';
import { isWorker } from '../workers/is-worker';

/** Keeps this server in the service registry while it listens, whoever owns the HTTP server. */
@Injectable()
export class RegistryEntry implements OnApplicationBootstrap, OnModuleDestroy {
  private readonly presence: Presence;

  constructor(
    private readonly host: HttpAdapterHost,
    settings: Settings,
    log: Log,
  ) {
    this.presence = new Presence(settings, log);
  }

  onApplicationBootstrap(): void {
    // The supervisor does it for all of them.
    if (isWorker()) return;
    const server = this.host.httpAdapter.getHttpServer() as Server;
    server.once('listening', () => {
      const bound = server.address();
      this.presence.enter(typeof bound === 'object' && bound ? bound : undefined);
    });
  }

  leave(): Promise<void> {
    return this.presence.leave();
  }

  /** Nest calls this before it closes the HTTP server. */
  onModuleDestroy(): Promise<void> {
    return this.leave();
  }
}
