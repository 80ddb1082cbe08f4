import { isIP } from 'node:net';
import type { Redis as Client } from 'ioredis';
import { withoutLineBreak } from '@perennial/formats/typed-text';
import type { RedisTarget } from '@perennial/platform/config';
import { explain, RedisUnavailableError } from './redis-error';

export type Address = RedisTarget['addresses'][number];
export type Login = Pick<RedisTarget, 'username' | 'password' | 'tls'> & { readonly database?: number };

/** One connection, which never reconnects, queues or sends a command twice by itself. */
export async function connect(address: Address, login: Login, timeoutMs: number): Promise<Client> {
  try {
    return await connectAs(address, login, timeoutMs);
  } catch (error) {
    // As given comes first, since the server may have been set up with the same line break.
    const password = login.password && withoutLineBreak(login.password);
    if (explain(error).code !== 'WRONGPASS' || !password || password === login.password) throw error;
    return connectAs(address, { ...login, password }, timeoutMs);
  }
}

async function connectAs({ host, port }: Address, login: Login, timeoutMs: number): Promise<Client> {
  // Only now, so that a server without Redis does not load it.
  const { Redis } = await import('ioredis');
  const client = new Redis({
    host,
    port,
    tls: login.tls && { ...login.tls, servername: isIP(host) ? undefined : host },
    username: login.username,
    password: login.password,
    db: login.database ?? 0,
    protocol: 2,
    lazyConnect: true,
    retryStrategy: null,
    enableOfflineQueue: false,
    enableReadyCheck: false,
    disableClientInfo: true,
    connectTimeout: timeoutMs,
    disconnectTimeout: 0,
  });
  // The client only emits the cause of a failure, and after a failed SELECT it would go on in database 0.
  let cause: unknown;
  client.on('error', (error) => (cause ??= error));
  try {
    await within(timeoutMs, client.connect());
    if (cause === undefined) return client;
  } catch (error) {
    cause ??= error;
  }
  client.disconnect();
  // With a database number, the refusal of SELECT is reported ahead of that of the password.
  const isRefused = login.password !== undefined && explain(cause).code === 'NOAUTH';
  throw explain(isRefused ? new Error('WRONGPASS') : cause);
}

export async function within<T>(timeoutMs: number, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    const fail = (): void =>
      reject(new RedisUnavailableError(`Redis gave no answer in ${timeoutMs} ms`, 'TIMEOUT'));
    // An answer may be waiting behind a busy event loop.
    timer = setTimeout(() => setImmediate(fail), timeoutMs);
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    clearTimeout(timer);
  }
}
