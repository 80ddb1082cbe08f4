import type { Server } from 'node:http';
import { Injectable, Optional } from '@nestjs/common';
import type { OnApplicationBootstrap, OnApplicationShutdown } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { AdminAccess, EditedScopes } from '@perennial/fronts/admin';
import {
  ADMIN_SCOPE,
  Capabilities,
  ClientDirectory,
  ClientSecrets,
  ClientStore,
  CONSOLE_CLIENT_ID,
} from '@perennial/domain/clients';
import { SpringKey } from '@perennial/domain/keys';
import { Issuer, OperatorError, Settings } from '@perennial/platform/config';
import { Database, DatabaseUnavailableError, refuseUnfinishedCopy } from '@perennial/platform/database';
import { Jobs } from '@perennial/platform/jobs';
import { Log } from '@perennial/platform/observability';
import { adminClientNotice, adminUserNotice } from './credentials-notice';
import { FirstStart } from './first-start';
import { Preparation } from './preparation';

export const FIRST_USER = 'console-admin';

/** Checks what only the database can tell, on the first start makes the ways in, and starts the jobs. */
@Injectable()
export class StartUp implements OnApplicationBootstrap, OnApplicationShutdown {
  /** Held back until the port is known. */
  private readonly notices: (() => string)[] = [];

  constructor(
    private readonly host: HttpAdapterHost,
    private readonly database: Database,
    private readonly access: AdminAccess,
    private readonly clients: ClientStore,
    private readonly secrets: ClientSecrets,
    private readonly editedScopes: EditedScopes,
    private readonly directory: ClientDirectory,
    private readonly capabilities: Capabilities,
    private readonly preparation: Preparation,
    private readonly settings: Settings,
    private readonly issuer: Issuer,
    private readonly jobs: Jobs,
    private readonly log: Log,
    @Optional() private readonly springKey?: SpringKey,
  ) {}

  async onApplicationBootstrap(): Promise<void> {
    for (const setting of this.settings.unknownNames)
      this.log.warn('This is not a setting, and is ignored', { setting });
    const mistake = this.springKey?.mistake;
    if (mistake) this.log.alarm(mistake.message, { cure: mistake.cure });
    const choice = this.springKey?.openChoice;
    if (choice) this.log.warn(choice.message, { cure: choice.cure });
    await this.preparation.run();
    await this.clients.bindOverlaps();
    await this.editedScopes.fix();
    await this.createWaysIn();
    // A copy may have claimed the database since it was opened. From here on, a copy finds it in use.
    await refuseUnfinishedCopy(this.database);
    await this.warnOfHiddenRow();
    await this.warnOfStoredLineBreak();
    this.jobs.start();
    const server = this.host.httpAdapter.getHttpServer() as Server;
    server.once('listening', () => {
      const address = server.address();
      if (typeof address === 'object' && address) this.issuer.listeningOn(address.port);
      this.printNotices();
    });
  }

  /** A start that fails to listen must not take the secrets with it. */
  onApplicationShutdown(): void {
    this.printNotices();
  }

  private async createWaysIn(): Promise<void> {
    const firstStart = new FirstStart(this.database, this.settings.clientTable);
    await firstStart.expectIfUnused();
    const isFirst = await firstStart.isExpected();
    const isNewClient = await this.createAdminClient();
    if (isFirst || isNewClient) await this.createConsoleAdmin(isFirst);
    if (!isFirst) return;
    if (!isNewClient) await this.warnOfOtherSecret();
    await firstStart.finish();
  }

  /** False if a row has its id already. */
  private async createAdminClient(): Promise<boolean> {
    const { adminClientId: id, adminClientSecret } = this.settings;
    const client = await this.access.ensureClient(id, adminClientSecret).catch((error: Error) => {
      if (error instanceof DatabaseUnavailableError) throw error;
      throw new OperatorError(
        `Cannot create the admin client ${id} (PERENNIAL_ADMIN_CLIENT_ID): ${error.message}`,
      );
    });
    if (client.created && adminClientSecret === undefined)
      this.notices.push(() => adminClientNotice(this.issuer.url, id, client.secret));
    if (!client.created && !client.isAdmin)
      this.log.warn('PERENNIAL_ADMIN_CLIENT_ID names a client that is no admin. It is left as it is', {
        client_id: id,
      });
    return client.created;
  }

  private async createConsoleAdmin(isFirst: boolean): Promise<void> {
    const password = this.settings.consoleEnabled
      ? await this.access.createFirstUser(FIRST_USER, isFirst)
      : undefined;
    if (password !== undefined)
      this.notices.push(() => adminUserNotice(this.issuer.url, FIRST_USER, password));
  }

  /** An import has brought the admin client, and its secret with it. */
  private async warnOfOtherSecret(): Promise<void> {
    const { adminClientId: id, adminClientSecret: secret } = this.settings;
    if (secret === undefined) return;
    const client = await this.directory.findUncached(id);
    if (client?.scope.includes(ADMIN_SCOPE) && !(await this.secrets.verify(id, client, secret)))
      this.log.alarm('The admin client exists already, and PERENNIAL_ADMIN_CLIENT_SECRET is not its secret', {
        client_id: id,
        cure: 'To give it that secret, run `perennial admin client`',
      });
  }

  private async warnOfHiddenRow(): Promise<void> {
    const id = CONSOLE_CLIENT_ID;
    if (this.capabilities.isHiddenByConsole(id) && (await this.directory.findUncached(id)))
      this.log.warn("A client row has the console's id, and is not served. Give its app another id", {
        client_id: id,
      });
  }

  private async warnOfStoredLineBreak(): Promise<void> {
    const { adminClientId: id, adminClientSecret: bare, adminClientSecretAsGiven: given } = this.settings;
    if (bare === undefined || given === bare) return;
    const client = await this.directory.findUncached(id);
    if (!(await this.secrets.verify(id, client, bare)) && (await this.secrets.verify(id, client, given)))
      this.log.alarm(
        'The admin secret was stored with the line break that PERENNIAL_ADMIN_CLIENT_SECRET ends in, and gives 401 without it',
        {
          cure: 'Run `perennial admin client`',
        },
      );
  }

  private printNotices(): void {
    for (const notice of this.notices.splice(0)) process.stdout.write(notice());
  }
}
