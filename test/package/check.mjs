// Runs in a folder where the package has been installed: see test/scripts/package.sh.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { createRequire } from 'node:module';
import { NestFactory } from '@nestjs/core';
import { ResourceServerModule } from 'perennial-oauth/resource-server';

const require = createRequire(import.meta.url);
const BIN = 'node_modules/.bin/perennial';
const output = (program, ...args) => execFileSync(program, args).toString();

const introspection = { url: 'http://127.0.0.1:1/oauth/introspect', clientId: 'a', clientSecret: 'b' };
await (
  await NestFactory.createApplicationContext(ResourceServerModule.forRoot({ introspection }), {
    logger: false,
  })
).close();
const loaded = Object.keys(require.cache);
assert.deepEqual(
  loaded.filter((path) => /node_modules\/(typeorm|mysql2|better-sqlite3)\//.test(path)),
  [],
);
assert.equal(loaded.filter((path) => path.endsWith('@nestjs/common/index.js')).length, 1);

assert.equal(output(BIN, '--version').trim(), require('perennial-oauth/package.json').version);
assert.match(output(BIN, '--help'), /serve[^]*doctor[^]*migrate[^]*purge/);
assert.match(output('node', 'built/main.js'), /SMS: 200[^]*token client: 200/);

const server = spawn(BIN, ['serve'], {
  env: { PATH: process.env.PATH, PORT: '0' },
  stdio: ['ignore', 'pipe', 'inherit'],
  timeout: 60_000,
});
try {
  let printed = '';
  for await (const chunk of server.stdout.iterator({ destroyOnReturn: false })) {
    if (/listening on \S+\n/.test((printed += chunk))) break;
  }
  assert.match(output('sh', '-c', `${/curl .*/.exec(printed)[0]} -s`), /"access_token"/);
  const url = /listening on (\S+)/.exec(printed)[1];
  const expected = {
    '/login': 'name="password"',
    '/assets/pages.css': '.card',
    '/console/': 'main.js',
    '/console/main.js': 'perennial-console',
    '/docs': 'swagger-ui',
  };
  for (const [path, text] of Object.entries(expected))
    assert.ok((await (await fetch(url + path)).text()).includes(text), path);
} finally {
  server.kill();
}
console.log('The package installs, compiles and serves.');
