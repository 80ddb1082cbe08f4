import { ADMIN } from '../support/api';
import { createDatabase } from '../support/database';
import { bearer, send } from '../support/http';
import { spawnServer } from '../support/process';
import { start } from '../support/server';
import { Visitor } from '../support/visitor';

it('logs JSON with request ids and security events, and no secret even at debug level', async () => {
  const database = await createDatabase();
  const server = await spawnServer(database, { PERENNIAL_LOG_LEVEL: 'debug' });
  const [client, user] = [
    await server.addClient({ token_per_login: true }),
    await server.addUser({ username: 'line\u2028"break' }),
  ];
  const visitor = await new Visitor(server.url).signIn(user);
  const { code } = await visitor.approve(client.client_id);
  const tokens = (await server.redeem(client, code)).body;
  await send(
    `${server.url}/oauth/check_token?token=${tokens.access_token}&client_id=${client.client_id}&client_secret=${client.client_secret}`,
  );
  await send(`${server.url}/nowhere/${tokens.access_token}`);
  await server.login(client, { username: user.password, password: 'mistyped-password' });
  await server.token({ client_id: client.client_secret, client_secret: 'mistyped-secret' });
  await database.query('UPDATE oauth_refresh_token SET token = NULL');
  await server.refresh(client, tokens.refresh_token);
  await server.redeem(client, code);
  await database.script('DROP TABLE oauth_code');
  const failed = await server.token(
    client,
    { grant_type: 'authorization_code', code },
    { 'x-request-id': 'from-the-proxy' },
  );
  const { stderr } = await server.stop();

  const lines = stderr
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect([failed.status, failed.headers.get('x-request-id')]).toEqual([500, 'from-the-proxy']);
  expect(lines).toEqual(
    expect.arrayContaining(
      [
        { level: 'error', request_id: 'from-the-proxy', error: expect.stringContaining('oauth_code') },
        { event: 'login_succeeded', user_name: user.username },
        { event: 'login_failed' },
        { event: 'client_authentication_failed' },
        { event: 'code_replayed', client_id: client.client_id },
        { table: 'oauth_refresh_token', reason: 'The BLOB is NULL' },
        { route: '/oauth/check_token', status: 200, request_id: expect.any(String) },
      ].map((fields) => expect.objectContaining(fields)),
    ),
  );
  const cookies = (await visitor.jar.getCookies(server.url)).map(({ value }) => value);
  for (const secret of [
    client.client_secret,
    user.password,
    code,
    tokens.access_token,
    tokens.refresh_token,
    ADMIN.client_secret,
    'mistyped',
    '$2a$',
    ...cookies,
  ])
    expect(stderr).not.toContain(secret);
});

it('shows metrics to admins only, with labels that no caller can add to', async () => {
  const server = await start();
  const headers = bearer((await server.token(ADMIN, { scope: 'perennial:admin:read' })).body.access_token);
  await send(`${server.url}/made-up-path`);
  await server.token(ADMIN, { grant_type: 'made-up-grant' });
  await server.admin('GET', '/clients/made-up-client');
  const { text } = await send(`${server.url}/metrics`, { headers });
  expect(text).toContain('perennial_tokens_total{grant_type="client_credentials"} 2');
  expect(text).toContain(
    'perennial_http_request_duration_seconds_count{route="/admin/clients/:id",status="404"} 1',
  );
  expect([text.includes('made-up'), (await send(`${server.url}/metrics`)).status]).toEqual([false, 401]);
});
