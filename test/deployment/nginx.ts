import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterFile } from '../support/clean-up';
import { eventually, scratchFolder } from '../support/helpers';
import { send } from '../support/http';
import { freePort, launch } from '../support/process';
import { start } from '../support/server';
import { Api } from '../support/api';

/** A server behind nginx, all of whose buffers are as they come. */
export async function startBehindNginx() {
  const [port, inner, folder] = [await freePort(), await freePort(), scratchFolder()];
  const url = `http://127.0.0.1:${port}/auth`;
  const { database } = await start({ settings: { PORT: String(inner), PERENNIAL_ISSUER: url } });
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${folder};`,
  );
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid ${folder}/pid; error_log stderr; events {}
     http { access_log off; ${temporary.join(' ')}
       server { listen 127.0.0.1:${port}; location / { proxy_pass http://127.0.0.1:${inner}; proxy_set_header Host $http_host; } } }`,
  );
  const nginx = launch(['nginx', '-e', 'stderr', '-c', join(folder, 'nginx.conf')]);
  afterFile(() => nginx.stop());
  await eventually(() => send(url));
  return Object.assign(new Api(url), { database });
}
