import { ClientStore } from '@perennial/domain/clients';
import { ClientWriter } from '../../libs/fronts/admin/clients/client-writer';
import { send } from '../support/http';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { snapshot } from '../support/database';
import { scratchFolder } from '../support/helpers';
import { cli } from '../support/process';
import { start } from '../support/server';
import type { TestServer } from '../support/server';
import { recordedClient, startOnSpringDatabase } from '../support/spring-database';

let source: TestServer;
let target: TestServer;
beforeAll(async () => {
  [source, target] = [await startOnSpringDatabase(), await start()];
  await source.database.query(
    "UPDATE oauth_client_details SET authorized_grant_types = 'sms_code, password', scope = 'read, write' WHERE client_id = 'tablet'",
  );
});

const stateOf = ({ database }: TestServer) =>
  snapshot(database, { oauth_client_details: '*', perennial_client_settings: '*', perennial_audit: '*' });

it('moves every registration to another database, with its secret as a hash', async () => {
  const { stdout } = await cli(source.database, ['clients', 'export', '--with-hashes']);
  expect(stdout).not.toMatch(/plain-client-secret|noop-client-secret/);
  const file = join(scratchFolder(), 'clients.json');
  writeFileSync(file, `\ufeff${stdout.replaceAll('\n', '\r\n')}`, 'utf16le');
  expect(JSON.parse((await cli(target.database, ['clients', 'import', file])).stdout)).toMatchObject({
    created: expect.arrayContaining(['batch', 'spa']),
    updated: ['perennial-admin'],
    secrets: {},
  });

  expect((await target.admin('GET', '/clients/export')).body).toEqual(
    (await source.admin('GET', '/clients/export')).body,
  );
  for (const id of ['batch', 'plain-client', 'noop-client'])
    expect((await target.token(recordedClient(id))).status).toBe(200);
});

it('exports no secret over REST, and finds nothing to do in its own export', async () => {
  const { text } = await source.admin('GET', '/clients/export');
  expect(text).not.toMatch(/client_secret|\$2a\$/);
  const before = await stateOf(source);
  expect((await source.admin('POST', '/clients/import', text)).body).toMatchObject({
    created: [],
    updated: [],
  });
  expect(await stateOf(source)).toEqual(before);
});

it('changes nothing in a dry run, and shows generated secrets in a real one', async () => {
  const clients = [{ client_id: 'imported', scope: 'read', authorized_grant_types: 'client_credentials' }];
  const before = await stateOf(target);
  expect((await target.admin('POST', '/clients/import?dry_run=true', { clients })).body).toEqual({
    dry_run: true,
    created: ['imported'],
    updated: [],
    unchanged: [],
    secrets: {},
  });
  expect(await stateOf(target)).toEqual(before);
  const { secrets } = (
    await target.admin(
      'POST',
      '/clients/import',
      Buffer.from(`\ufeff${JSON.stringify(clients)}`, 'utf16le').swap16(),
    )
  ).body;
  expect((await target.token({ client_id: 'imported', client_secret: secrets.imported })).status).toBe(200);
});

it.each<any>([
  [
    [{ client_id: 'b', scope: 5 }, 'text', {}],
    400,
    ['clients[1].scope', 'clients[2]', 'clients[3].client_id'],
  ],
  [
    [
      { client_id: 'x'.repeat(200), public: true },
      { client_id: 'c', web_server_redirect_uri: 'nowhere', public: true },
    ],
    400,
    ['clients[1].client_id', 'clients[2].web_server_redirect_uri'],
  ],
  [[{ client_id: 'GOOD' }], 400, ['clients[1].client_id']],
  [[{ client_id: 'b', client_secret_hash: 'plain' }], 400, ['clients[1].client_secret_hash']],
  [[{ client_id: 'PERENNIAL-ADMIN' }], 409, ['clients[1].client_id']],
  [[{ client_id: 'perennial-admin' }], 409, undefined],
])('imports nothing from faulty file %#, and names each fault', async (items, status, fields) => {
  const before = await stateOf(target);
  const { body } = await target.admin('POST', '/clients/import', {
    clients: [{ client_id: 'good', public: true }, ...items],
  });
  expect([body.status, body.errors?.map(({ field }) => field)]).toEqual([status, fields]);
  expect(await stateOf(target)).toEqual(before);
});

it('goes on answering during a large import', async () => {
  const clients = Array.from({ length: 3000 }, (_, index) => ({ client_id: `bulk-${index}`, public: true }));
  const token = (await target.token(await target.addClient())).body.access_token;
  await target.check(token);
  const events: string[] = [];
  const { apply } = ClientStore.prototype;
  let probe;
  jest.spyOn(ClientStore.prototype, 'apply').mockImplementation(async function (this: ClientStore, ...given) {
    probe = Promise.all([send(`${target.url}/health/live`), target.check(token)]).then((answers) =>
      events.push(answers.map(({ status }) => status).join()),
    );
    await apply.apply(this, given);
    events.push('last row');
  });
  expect((await target.admin('POST', '/clients/import?dry_run=true', { clients })).status).toBe(200);
  await probe;
  expect(events).toEqual(['200,200', 'last row']);
});

describe('when clients change while an import is worked out', () => {
  /** Runs `change` before each of the first few attempts to write. */
  function meanwhile(times: number, change: () => Promise<unknown>) {
    const { applyAll } = ClientWriter.prototype;
    jest.spyOn(ClientWriter.prototype, 'applyAll').mockImplementation(async function (
      this: ClientWriter,
      ...given
    ) {
      if (times-- > 0) await change();
      return applyAll.apply(this, given);
    });
  }

  it('starts from the rows as they are then', async () => {
    const client = await target.addClient();
    let rotated;
    meanwhile(
      1,
      async () =>
        (rotated = (
          await target.admin('POST', `/clients/${client.client_id}/secret`, { overlap_seconds: 600 })
        ).body),
    );
    const clients = [
      { client_id: client.client_id, scope: ['new'], authorized_grant_types: ['client_credentials'] },
    ];
    expect((await target.admin('POST', '/clients/import', { clients })).body.updated).toEqual([
      client.client_id,
    ]);
    expect([(await target.token(rotated)).body.scope, (await target.token(client)).body.scope]).toEqual([
      'new',
      'new',
    ]);
  });

  it('makes no twin of a client that has just been registered in another letter case', async () => {
    meanwhile(1, () => target.addClient({ client_id: 'Latecomer' }));
    const { status, body } = await target.admin('POST', '/clients/import', [{ client_id: 'latecomer' }]);
    expect([status, body.errors[0].field]).toEqual([409, 'clients[0].client_id']);
  });

  it('gives up in the end, and imports nothing', async () => {
    const { client_id } = await target.addClient();
    let seconds = 100;
    meanwhile(Infinity, () =>
      target.admin('PATCH', `/clients/${client_id}`, { access_token_validity: ++seconds }),
    );
    const { status } = await target.admin('POST', '/clients/import', [{ client_id }, { client_id: 'never' }]);
    expect([status, (await target.admin('GET', '/clients/never')).status]).toEqual([409, 404]);
  });
});
