import { ADMIN } from '../support/api';
import { eventually } from '../support/helpers';
import { basic, send } from '../support/http';
import { freePort } from '../support/process';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { START_TIMEOUT, startJar } from './jvm';

let perennial: TestServer;
let eureka: string;

// Perennial is first, so it starts while Eureka is down.
beforeAll(async () => {
  const port = await freePort();
  const url = `eureka://127.0.0.1:${port}/eureka/FEBS-Auth?heartbeatSeconds=1&metadata.zone=east`;
  perennial = await start({ settings: { PERENNIAL_REGISTRY_URL: url } });
  eureka = await startJar('eureka', { 'server.port': port });
}, START_TIMEOUT);

const application = (name = 'FEBS-AUTH') =>
  send(`${eureka}/eureka/apps/${name}`, { headers: { accept: 'application/json' } });
const instance = (name?: string) =>
  eventually(async () => (await application(name)).body.application.instance[0]);

/** Where Spring Cloud's load balancer sends a request. */
const lookUp = (url: string) =>
  eventually(async () => {
    const { status, text } = await send(`${eureka}/lookup?url=${url}`);
    expect(status).toBe(200);
    return text;
  });

it.each(['FEBS-Auth', 'febs-auth'])('is found as %s, and issues a token there', async (name) => {
  const { status } = await send(await lookUp(`http://${name}/oauth/token`), {
    method: 'POST',
    headers: { authorization: basic(ADMIN.client_id, ADMIN.client_secret) },
    body: new URLSearchParams({ grant_type: 'client_credentials' }),
  });
  expect(status).toBe(200);
});

it('has its metadata and a health check that answers, and renews its lease', async () => {
  const { metadata, healthCheckUrl, instanceId } = await instance();
  expect([metadata, (await send(healthCheckUrl)).status]).toEqual([{ zone: 'east' }, 200]);
  // Unlike the application's, this answer is not cached.
  const url = `${eureka}/eureka/instances/${instanceId}`;
  await eventually(async () => {
    const { leaseInfo } = (await send(url, { headers: { accept: 'application/json' } })).body.instance;
    expect(leaseInfo.lastRenewalTimestamp).toBeGreaterThan(leaseInfo.registrationTimestamp);
  });
});

it('is called by HTTPS at the address of its proxy', async () => {
  await start({
    settings: {
      PERENNIAL_REGISTRY_URL: `${eureka.replace('http', 'eureka')}/proxied?secure=true`,
      PERENNIAL_REGISTRY_ADDRESS: 'localhost:8443',
    },
  });
  expect(await lookUp('http://proxied/oauth/token')).toBe('https://localhost:8443/oauth/token');
});

it('registers again when Eureka has forgotten it, and leaves when it stops', async () => {
  const { instanceId, leaseInfo } = await instance();
  const { status } = await send(`${eureka}/eureka/apps/FEBS-AUTH/${instanceId}`, { method: 'DELETE' });
  expect(status).toBe(200);
  expect((await instance()).leaseInfo.registrationTimestamp).toBeGreaterThan(leaseInfo.registrationTimestamp);
  await perennial.close();
  expect((await application()).status).toBe(404);
});
