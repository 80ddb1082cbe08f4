import { execFileSync } from 'node:child_process';
import { eventually } from '../support/helpers';
import { send } from '../support/http';
import { createServableDatabase } from '../support/migrated-database';
import { cli, spawnServer } from '../support/process';
import { StandIn } from './stand-in';

const workersOf = ({ pid }) =>
  execFileSync('ps', ['-o', 'pid=', '--ppid', String(pid)])
    .toString()
    .trim()
    .split(/\s+/)
    .map(Number);

async function startRegistered(settings = {}) {
  const [registry, database] = [await new StandIn('nacos 2').listen(), await createServableDatabase()];
  const server = await spawnServer(database, { PERENNIAL_REGISTRY_URL: registry.url(), ...settings });
  await eventually(() => expect(registry.instances.size).toBe(1));
  return { registry, server };
}

it('leaves at SIGTERM, and serves on for the shutdown delay', async () => {
  const { registry, server } = await startRegistered({ PERENNIAL_SHUTDOWN_DELAY_SECONDS: '600' });
  void server.stop();
  await eventually(() => expect(registry.instances.size).toBe(0));
  expect((await send(`${server.url}/health/live`)).status).toBe(200);
});

it('stops although the registry hangs', async () => {
  const { registry, server } = await startRegistered({ PERENNIAL_LOG_LEVEL: 'warn' });
  registry.delay = new Promise(() => undefined);
  expect(await server.stop()).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/no answer in time.*Cannot leave/),
  });
});

it('is registered once for all workers, and for as long as any of them listens', async () => {
  const { registry, server } = await startRegistered({ PERENNIAL_WORKERS: '2', PERENNIAL_LOG_LEVEL: 'info' });
  expect([...registry.instances.values()][0].port).toBe(new URL(server.url).port);

  // A worker that stops in good order has the chance to leave.
  process.kill(workersOf(server)[0], 'SIGTERM');
  await server.printed(/A new worker is serving/);
  expect(registry.changes()).toEqual(['register']);

  for (const worker of workersOf(server)) process.kill(worker, 'SIGKILL');
  await eventually(() => expect(registry.changes()).toEqual(['register', 'remove', 'register']));

  const { code } = await server.stop();
  expect([code, registry.instances.size, registry.actions.at(-1)]).toEqual([0, 0, 'remove']);
});

it('is not registered by a command', async () => {
  const registry = await new StandIn('eureka').listen();
  const { code } = await cli(await createServableDatabase(), ['doctor'], {
    PERENNIAL_REGISTRY_URL: registry.url(),
  });
  expect([code, registry.urls]).toEqual([0, []]);
});
