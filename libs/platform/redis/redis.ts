import { hash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Redis as Client } from 'ioredis';
import type { RedisTarget } from '@perennial/platform/config';
import { connect, within } from './connect';
import type { Address } from './connect';
import { connectToMaster } from './master';
import type { MasterMemory } from './master';
import { explain, ifAllowed, RedisUnavailableError } from './redis-error';

export type Argument = string | number | Buffer;
export type Command = readonly [name: string, ...values: Argument[]];
export type Bytes = Buffer | null;

const SCAN_PAGE = 1000;
const MAX_SHARED_NAMES = 256;
/** While Redis is known to be away, this is how long a request waits for it to come back. */
const OUTAGE_WAIT_MS = 250;
/** After these, a new connection may lead to a server that works. */
const WORTH_RECONNECTING = ['TIMEOUT', 'READONLY', 'MASTERDOWN', 'NOAUTH'];

/** A connection that opens when it is needed. Replies are bytes, and every failure is a `RedisUnavailableError`. */
export class Redis {
  private client?: Client;
  private opening?: Promise<Client>;
  private outage?: RedisUnavailableError;
  private isClosed = false;
  private readonly masters: MasterMemory = {};
  private readonly gathering = new Map<string, { names: string[]; replies: Promise<Bytes[]> }>();
  private readonly digests = new Map<string, string>();

  constructor(
    readonly target: RedisTarget,
    readonly timeoutMs: number,
  ) {}

  call<T = unknown>(name: string, ...values: Argument[]): Promise<T> {
    return this.use((client) => client.callBuffer(name, values) as Promise<T>);
  }

  /** In one round trip, and not atomic. */
  async pipeline<T = unknown>(commands: readonly Command[]): Promise<T[]> {
    if (commands.length === 0) return [];
    return this.use(async (client) => {
      const pipeline = client.pipeline();
      for (const [name, ...values] of commands) pipeline.callBuffer(name, values);
      return ((await pipeline.exec()) ?? []).map(([error, reply]) => {
        if (error) throw error;
        return reply as T;
      });
    });
  }

  /** Null for a key that is missing or holds no string. */
  async values(keys: readonly string[]): Promise<Bytes[]> {
    return keys.length === 0 ? [] : this.shared(['MGET'], keys);
  }

  async fields(key: string, names: readonly string[]): Promise<Bytes[]> {
    return names.length === 0 ? [] : this.shared(['HMGET', key], names);
  }

  evaluate<T = unknown>(script: string, values: readonly Argument[]): Promise<T> {
    const digest = this.digests.get(script) ?? hash('sha1', script);
    this.digests.set(script, digest);
    return this.use((client) =>
      client.callBuffer('EVALSHA', [digest, 0, ...values]).catch((error: Error) => {
        if (!error.message.startsWith('NOSCRIPT')) throw error;
        return client.callBuffer('EVAL', [script, 0, ...values]);
      }),
    ) as Promise<T>;
  }

  /** The keys that match a pattern, one short page at a time. A page may be empty, and a key may come twice. */
  async *scan(pattern: string): AsyncIterable<string[]> {
    for await (const keys of this.pages(['SCAN'], 'MATCH', pattern, 'COUNT', SCAN_PAGE))
      yield keys.map(String);
  }

  /** Follows the cursor of a command of the SCAN family. */
  async *pages([name, ...key]: Command, ...options: Argument[]): AsyncIterable<Buffer[]> {
    let cursor = '0';
    do {
      const [next, items] = await this.call<[Buffer, Buffer[]]>(name, ...key, cursor, ...options);
      cursor = String(next);
      yield items;
    } while (cursor !== '0');
  }

  /** What INFO says. Empty if this user may not ask. */
  async info(): Promise<Map<string, string>> {
    const text = String((await this.ifAllowed(this.call<Buffer>('INFO'))) ?? '');
    return new Map([...text.matchAll(/^(\w+):(.*)$/gm)].map(([, name = '', value = '']) => [name, value]));
  }

  /** For a command that hosted servers and ACLs often withhold. */
  ifAllowed<T>(reply: Promise<T>): Promise<T | undefined> {
    return ifAllowed(reply);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.opening?.catch(() => undefined);
    this.client?.disconnect();
  }

  /** Reads of one kind from one turn of the event loop go as one command. None joins one that has been sent. */
  private async shared(head: Command, names: readonly string[]): Promise<Bytes[]> {
    const id = head.join(' ');
    let read = this.gathering.get(id);
    if (!read || read.names.length + names.length > MAX_SHARED_NAMES) {
      const all: string[] = [];
      const replies = nextTurn().then(() => {
        if (this.gathering.get(id)?.names === all) this.gathering.delete(id);
        return this.call<Bytes[]>(...head, ...all);
      });
      this.gathering.set(id, (read = { names: all, replies }));
    }
    const end = read.names.push(...names);
    return (await read.replies).slice(end - names.length, end);
  }

  private async use<T>(work: (client: Client) => Promise<T>): Promise<T> {
    if (this.isClosed)
      throw new RedisUnavailableError('Redis is no longer in use, as the server is stopping');
    const client = this.client?.status === 'ready' ? this.client : await this.open();
    try {
      const result = await within(this.timeoutMs, work(client));
      this.outage = undefined;
      return result;
    } catch (cause) {
      const error = explain(cause);
      if (WORTH_RECONNECTING.includes(error.code) && this.client === client) {
        this.client = undefined;
        this.outage = error;
        // Not at once: reads that are under way can still be answered.
        client.quit().catch(() => undefined);
        setTimeout(() => client.disconnect(), error.code === 'TIMEOUT' ? 0 : this.timeoutMs).unref();
      }
      throw error;
    }
  }

  private open(): Promise<Client> {
    const opening = (this.opening ??= this.reconnect().finally(() => (this.opening = undefined)));
    const { outage } = this;
    return outage
      ? within(OUTAGE_WAIT_MS, opening).catch(() => Promise.reject(this.outage ?? outage))
      : opening;
  }

  private async reconnect(): Promise<Client> {
    this.client?.disconnect();
    this.client = undefined;
    const { target, timeoutMs } = this;
    try {
      return (this.client = await (target.sentinel
        ? connectToMaster(target, target.sentinel, timeoutMs, this.masters)
        : connect(target.addresses[0] as Address, target, timeoutMs)));
    } catch (error) {
      throw (this.outage = explain(error));
    }
  }
}

/** Text that stands for itself in a SCAN pattern. */
export function literally(text: string): string {
  return text.replace(/[\\*?[\]]/g, '\\$&');
}
