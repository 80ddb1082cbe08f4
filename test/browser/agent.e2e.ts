import { build } from 'esbuild';
import { startToolsApi } from '../registration/tools-api';
import { ROOT } from '../support/helpers';
import { stubServer } from '../support/stub-server';
import { click, newPage, signIn } from './chromium';

/** An agent in a page. It names no way to authenticate, so it is given a secret. */
const AGENT = `
  import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
  const read = (name) => () => JSON.parse(localStorage.getItem(name)) ?? undefined;
  const write = (name) => (value) => localStorage.setItem(name, JSON.stringify(value));
  const authProvider = {
    redirectUrl: location.origin + '/callback',
    clientMetadata: { redirect_uris: [location.origin + '/callback'], grant_types: ['authorization_code', 'refresh_token'] },
    clientInformation: read('client'), saveClientInformation: write('client'),
    tokens: read('tokens'), saveTokens: write('tokens'),
    codeVerifier: read('verifier'), saveCodeVerifier: write('verifier'),
    discoveryState: read('discovery'), saveDiscoveryState: write('discovery'),
    invalidateCredentials: (name) => (name === 'all' ? localStorage.clear() : localStorage.removeItem(name)),
    redirectToAuthorization: (url) => location.assign(url),
  };
  const transport = (api) => new StreamableHTTPClientTransport(new URL(api), { authProvider });
  window.finish = (api) => transport(api).finishAuth(new URLSearchParams(location.search));
  window.whoami = async (api) => {
    const client = new Client({ name: 'agent', version: '1' });
    await client.connect(transport(api));
    return (await client.callTool({ name: 'whoami' })).content[0].text;
  };`;

it('serves an agent in a page on another origin: it registers, steps up, and registers again once it is gone', async () => {
  const { server, api } = await startToolsApi();
  const user = await server.addUser();
  const { outputFiles } = await build({
    stdin: { contents: AGENT, resolveDir: ROOT },
    bundle: true,
    write: false,
  });
  const origin = await stubServer((request, response) =>
    request.url === '/agent.js'
      ? response.setHeader('content-type', 'text/javascript;charset=utf-8').end(outputFiles[0].text)
      : response.setHeader('content-type', 'text/html').end('<script src="/agent.js"></script>'),
  );
  const { page, problems } = await newPage();
  page.on('console', (message) => /CORS/.test(message.text()) && problems.push(message.text()));
  const begin = (url: string) => page.evaluate(`void whoami('${url}').catch(() => {})`);
  const consent = async (url: string) => {
    await click(page, 'Allow');
    await page.waitForURL(`${origin}/callback?*`);
    await page.evaluate(`finish('${url}')`);
    expect(await page.evaluate(`whoami('${url}')`)).toBe(user.username);
    return page.evaluate<any>('({ ...JSON.parse(localStorage.client), ...JSON.parse(localStorage.tokens) })');
  };

  await page.goto(origin);
  await begin(api);
  await signIn(page, user);
  const first = await consent(api);
  await begin(`${api}/editing`);
  const second = await consent(`${api}/editing`);
  await server.admin('DELETE', `/clients/${first.client_id}?permanent=true`);
  await begin(api);
  const third = await consent(api);
  expect([
    first.scope,
    second.scope,
    second.client_id,
    third.client_id === first.client_id,
    problems,
  ]).toEqual(['read', 'read write', first.client_id, false, []]);
});
