import { execSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Log } from '@perennial/platform/observability';
import { PerennialModule } from '../../apps/server';
import { ADMIN } from '../support/api';
import { afterFile } from '../support/clean-up';
import { distinct, eventually, scratchFolder } from '../support/helpers';
import { send } from '../support/http';
import { createServableDatabase } from '../support/migrated-database';
import { baseSettings, start } from '../support/server';
import type { SettingValues } from '../support/server';
import { stubServer } from '../support/stub-server';
import { PASSWORD, StandIn } from './stand-in';

let logged: { level: string; message: string; reason?: string }[];

beforeEach(() => {
  logged = [];
  for (const level of ['info', 'warn', 'alarm'] as const)
    jest.spyOn(Log.prototype, level).mockImplementation((message, fields) => {
      if (message.includes('service registry')) logged.push({ level, message, ...fields });
    });
});

const levels = () => logged.map(({ level }) => level);
const startWith = (url: string, settings: SettingValues = {}) =>
  start({ settings: { PERENNIAL_REGISTRY_URL: url, ...settings } });
const entryIn = (registry: StandIn) =>
  eventually(() => {
    expect(registry.instances.size).toBe(1);
    return [...registry.instances.values()][0];
  });

it.each(['eureka', 'nacos 1.1', 'nacos 2', 'nacos 3.2'] as const)(
  'enters %s, is there again after being forgotten, and leaves',
  async (release) => {
    const registry = await new StandIn(release, release !== 'nacos 1.1').listen();
    const server = await startWith(registry.url('', 'me@'), { PERENNIAL_REGISTRY_PASSWORD: `${PASSWORD}\n` });
    await entryIn(registry);
    registry.instances.clear();
    registry.token = 'second-token';
    await entryIn(registry);
    await server.close();
    expect([registry.instances.size, distinct(levels())]).toEqual([0, ['info']]);
    expect(JSON.stringify([logged, registry.urls])).not.toMatch(/p(@|%40)ss|-token/);
  },
);

it('tells Nacos its place, its metadata and the address that it was given', async () => {
  const registry = await new StandIn('nacos 2').listen();
  const options = 'namespace=dev&group=AUTH&cluster=east&weight=0.5&metadata.Zone=a%20b&secure=true';
  const server = await startWith(registry.url(options), { PERENNIAL_REGISTRY_ADDRESS: 'localhost:8443' });
  expect(await entryIn(registry)).toEqual({
    namespaceId: 'dev',
    groupName: 'AUTH',
    serviceName: 'FEBS-Auth',
    clusterName: 'east',
    ip: 'localhost',
    port: '8443',
    weight: '0.5',
    ephemeral: 'true',
    metadata: '{"Zone":"a b","secure":"true"}',
  });
  await server.close();
});

it('serves while the registry is down, and logs the outage and its end once', async () => {
  const registry = await new StandIn('eureka').listen();
  registry.isDown = true;
  const server = await startWith(registry.url());
  await eventually(() => expect(registry.urls.length).toBeGreaterThan(1));
  const answers = [await send(`${server.url}/health/ready`), await server.token(ADMIN)];
  expect(answers.map(({ status }) => status)).toEqual([200, 200]);
  registry.isDown = false;
  await eventually(() => expect(registry.count('renew')).toBeGreaterThan(0));
  expect([levels(), registry.count('register')]).toEqual([['warn', 'info'], 1]);

  registry.isDown = true;
  await server.close();
  expect(logged.at(-1).message).toMatch(/^Cannot leave/);
});

it('raises an alarm if a registry that was away refuses the password', async () => {
  const registry = await new StandIn('nacos 2', true).listen();
  registry.isDown = true;
  const server = await startWith(registry.url('', 'me:wrong-password@'));
  await eventually(() => expect(levels()).toEqual(['warn']));
  registry.isDown = false;
  await eventually(() => expect(levels()).toEqual(['warn', 'alarm']));
  expect(logged[1].reason).toMatch(/The login is answered with the status 403. Check the user/);
  await server.close();
  expect(JSON.stringify(logged)).not.toContain('wrong-password');
});

it.each(['nacos', 'eureka'])('does not take a web page for %s', async (scheme) => {
  const origin = await stubServer((_, response) => response.end('<html>'));
  const server = await startWith(`${origin.replace('http', scheme)}/auth`);
  await eventually(() => expect(levels()).toEqual(['alarm']));
  expect(logged[0].reason).toContain('not as a registry answers');
  await server.close();
});

it('goes on to the next server when one hangs, stays with it, and leaves both', async () => {
  const [first, second] = [await new StandIn('eureka').listen(), await new StandIn('eureka').listen()];
  const server = await startWith(`eureka://${first.host},${second.host}/FEBS-Auth?heartbeatSeconds=1`);
  await entryIn(first);
  first.delay = new Promise(() => undefined);
  await eventually(() => expect(second.actions).toEqual(expect.arrayContaining(['register'])));
  first.delay = undefined;
  await eventually(() => expect(second.actions.at(-1)).toBe('renew'));
  await server.close();
  expect([first.changes(), first.instances.size, second.instances.size]).toEqual([
    ['register', 'remove'],
    0,
    0,
  ]);
  expect(levels()).not.toContain('warn');
});

describe('in an application that embeds the server', () => {
  async function embed(registry: StandIn) {
    const settings = {
      ...baseSettings(await createServableDatabase()),
      PERENNIAL_REGISTRY_URL: registry.url(),
    };
    const app = await NestFactory.create(PerennialModule.forRoot({ settings }), new FastifyAdapter(), {
      logger: false,
    });
    return app.init();
  }

  it("registers the application's port once that listens", async () => {
    const registry = await new StandIn('eureka').listen();
    const app = await embed(registry);
    expect(registry.urls).toEqual([]);
    await app.listen(0, '127.0.0.1');
    expect((await entryIn(registry)).homePageUrl).toBe(`${await app.getUrl()}/`);
    await app.close();
    expect(registry.instances.size).toBe(0);
  });

  it.each(['registration', 'heartbeat'])(
    'is not put back by a %s that is under way as it leaves',
    async (request) => {
      const registry = await new StandIn('eureka').listen();
      const app = await embed(registry);
      if (request === 'heartbeat') {
        await app.listen(0, '127.0.0.1');
        await entryIn(registry);
        registry.instances.clear();
      }
      let letThrough: (value?: unknown) => void;
      registry.delay = new Promise((resolve) => (letThrough = resolve));
      if (request === 'registration') await app.listen(0, '127.0.0.1');
      await eventually(() => expect(registry.urls.length).toBeGreaterThan(registry.actions.length));
      // Only that request is held, so a leaving that did not wait for it would overtake it during another round trip.
      registry.delay = undefined;
      const closed = app.close();
      await send(`http://${registry.host}/`);
      letThrough();
      await closed;
      expect([registry.changes(), registry.instances.size]).toEqual([['register', 'remove'], 0]);
    },
  );
});

it('trusts a TLS certificate only by the CA that it is given', async () => {
  const folder = scratchFolder();
  execSync(
    'openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=registry -keyout key.pem -out cert.pem -addext subjectAltName=IP:127.0.0.1',
    { cwd: folder, stdio: 'pipe' },
  );
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => readFileSync(join(folder, name)));
  const registry = new StandIn('eureka');
  const https = createServer({ key, cert }, registry.listener).listen(0, '127.0.0.1');
  afterFile(() => https.close());
  await once(https, 'listening');
  const url = `eureka+https://127.0.0.1:${(https.address() as AddressInfo).port}/FEBS-Auth`;

  const doubtful = await startWith(url);
  await eventually(() => expect(logged[0].reason).toMatch(/self.signed certificate/));
  await doubtful.close();
  const trusting = await startWith(`${url}?ssl-ca=${join(folder, 'cert.pem')}`);
  await entryIn(registry);
  await trusting.close();
});
