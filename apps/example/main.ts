// A tour of the package: starts a server and an API on loopback, uses both as an app and as a job would, and stops.
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { DynamicModule, INestApplication } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { TokenClient } from 'perennial-oauth/token-client';
import { AuthServerModule } from './auth-server';
import { OrdersApiModule } from './orders-api';
import { SmsGrant } from './sms.grant';

const PHONE = '13800000000';
const secret = randomUUID();
const folder = mkdtempSync(join(tmpdir(), 'perennial-example-'));
const running: Pick<INestApplication, 'close'>[] = [];

const json = (body: object): RequestInit => ({
  method: 'POST',
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify(body),
});
const show = async (label: string, response: Response): Promise<boolean> =>
  process.stdout.write(`${label}: ${response.status} ${await response.text()}\n`);

async function listen(module: DynamicModule): Promise<string> {
  const app = await NestFactory.create(module, new FastifyAdapter(), { logger: ['error'] });
  running.push(app);
  await app.listen(0, '127.0.0.1');
  return app.getUrl();
}

async function tokenClient(issuer: string, clientId: string, origin: string): Promise<TokenClient> {
  const client = await TokenClient.open({
    databaseUrl: `sqlite:${folder}/app.sqlite`,
    issuer,
    clientId,
    clientSecret: secret,
    origins: [origin],
  });
  running.push(client);
  return client;
}

async function tour(): Promise<void> {
  let lastSms = '';
  const settings = {
    DATABASE_URL: `sqlite:${folder}/server.sqlite`,
    PERENNIAL_ADMIN_CLIENT_SECRET: secret,
    PERENNIAL_CONSOLE: 'false',
  };
  const server = await listen(
    AuthServerModule.forRoot(new SmsGrant((_phone, code) => (lastSms = code)), settings),
  );
  const api = await listen(
    OrdersApiModule.forRoot({ url: `${server}/oauth/introspect`, clientId: 'reports', clientSecret: secret }),
  );

  const admin = await tokenClient(server, 'perennial-admin', server);
  await admin.fetch(
    `${server}/admin/users`,
    json({ username: PHONE, password: randomUUID(), authorities: ['ROLE_MOBILE'] }),
  );
  await admin.fetch(
    `${server}/admin/clients`,
    json({ client_id: 'app', public: true, scope: ['read'], authorized_grant_types: ['sms_code'] }),
  );
  await admin.fetch(
    `${server}/admin/clients`,
    json({
      client_id: 'reports',
      client_secret: secret,
      scope: ['report'],
      authorized_grant_types: ['client_credentials'],
    }),
  );

  await fetch(`${server}/sms`, json({ phone: PHONE }));
  const login = await fetch(
    `${server}/oauth/token`,
    json({ grant_type: 'sms_code', client_id: 'app', phone: PHONE, code: lastSms }),
  );
  const headers = {
    authorization: `Bearer ${((await login.json()) as { access_token: string }).access_token}`,
  };
  await show('The app, signed in by SMS', await fetch(`${api}/orders/mine`, { headers }));
  await show('The app, beyond its scope', await fetch(`${api}/orders/report`, { headers }));

  const job = await tokenClient(server, 'reports', api);
  await show('The job, with the token client', await job.fetch(`${api}/orders/report`));
}

void tour().finally(async () => {
  for (const each of running.reverse()) await each.close();
  rmSync(folder, { recursive: true });
});
