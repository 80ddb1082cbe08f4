import { hash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { RedisUnavailableError } from '@perennial/platform/redis';
import type { Argument, Bytes, Command, Redis } from '@perennial/platform/redis';

/** Where tokens are read from: Redis itself, or a transaction that watches what it reads. */
export type Source = Pick<Redis, 'values' | 'fields'>;

/**
 * Applies what `packed` gives: first the checks, then the writes. INDEX and UNINDEX stand for the commands of
 * whichever type one of Spring's indexes has. LREM walks a list, so long ones are left to the purge.
 */
const APPLY = `
local function unchanged(digest, ...)
  local value = redis.pcall(...)
  return (type(value) == 'string' and redis.sha1hex(value) or '') == digest
end
local function lasting(ms, command, key, ...)
  local left = redis.call('PTTL', key)
  redis.call(command, key, ...)
  if ms == 'never' then redis.call('PERSIST', key)
  elseif left ~= -1 and left < tonumber(ms) then redis.call('PEXPIRE', key, ms) end
end
local indexType
local function write(command, key, ...)
  if command == 'LASTING' then return lasting(key, ...) end
  if command ~= 'INDEX' and command ~= 'UNINDEX' then return redis.call(command, key, ...) end
  local member, ms, usualType = ...
  local found = redis.call('TYPE', key).ok
  if command == 'UNINDEX' then
    if found == 'set' then redis.call('SREM', key, member) end
    if found == 'list' and redis.call('LLEN', key) <= 2000 then redis.call('LREM', key, 0, member) end
    return
  end
  if found == 'none' then found = indexType or usualType elseif found == 'set' or found == 'list' then indexType = found end
  if found == 'set' or found == 'list' then lasting(ms, found == 'set' and 'SADD' or 'RPUSH', key, member) end
end
for _, command in ipairs(cjson.decode(ARGV[1])) do
  for at = 2, #command do
    if type(command[at]) == 'number' then command[at] = ARGV[command[at]] end
  end
  if command[1] ~= 'CHECK' then write(unpack(command))
  elseif not unchanged(unpack(command, 2)) then return 0 end
end
return indexType or 1`;

export type IndexType = 'set' | 'list';

const MAX_ATTEMPTS = 40;

/** Relative, so that the clock of Redis does not matter. */
function timeLeft(expiresAt: number | null): number | 'never' {
  return expiresAt === null ? 'never' : Math.max(1, Math.ceil(expiresAt - Date.now()));
}

/**
 * The commands as one JSON text, which costs the driver far less than some hundred arguments. Bytes follow it, once
 * each, and a number in the JSON is their place among the arguments.
 */
function packed(commands: readonly Command[]): Argument[] {
  const places = new Map<Buffer, number>();
  const pack = (value: Argument): string | number => {
    // Lua's parser refuses half a surrogate pair.
    if (typeof value !== 'object') return String(value).toWellFormed();
    if (!places.has(value)) places.set(value, places.size + 2);
    return places.get(value) as number;
  };
  return [JSON.stringify(commands.map((command) => command.map(pack))), ...places.keys()];
}

/** Reads, and collects writes. They are applied all at once, and only if nothing that was read has changed. */
export class OptimisticTransaction implements Source {
  readonly checks: Command[] = [];
  readonly writes: Command[] = [];

  constructor(
    private readonly redis: Redis,
    private readonly indexType: IndexType,
  ) {}

  async values(keys: readonly string[]): Promise<Bytes[]> {
    const values = await this.redis.values(keys);
    keys.forEach((key, index) => this.expect(values[index], 'GET', key));
    return values;
  }

  async fields(key: string, names: readonly string[]): Promise<Bytes[]> {
    const values = await this.redis.fields(key, names);
    names.forEach((name, index) => this.expect(values[index], 'HGET', key, name));
    return values;
  }

  /** Takes over what another transaction has read, in place of reading it again. */
  relyOn(earlier: OptimisticTransaction): void {
    this.checks.push(...earlier.checks);
  }

  write(...command: Command): void {
    this.writes.push(command);
  }

  set(key: string, value: Argument, expiresAt: number | null): void {
    this.write('SET', key, value, ...(expiresAt === null ? [] : ['PX', timeLeft(expiresAt)]));
  }

  /** Adds to a collection, which then lasts at least until `expiresAt`. */
  add(expiresAt: number | null, ...command: Command): void {
    this.write('LASTING', timeLeft(expiresAt), ...command);
  }

  index(key: string, member: Buffer, expiresAt: number | null): void {
    this.write('INDEX', key, member, timeLeft(expiresAt), this.indexType);
  }

  unindex(key: string, member: Buffer): void {
    this.write('UNINDEX', key, member);
  }

  private expect(value: Bytes | undefined, ...read: Command): void {
    this.checks.push(['CHECK', value ? hash('sha1', value) : '', ...read]);
  }
}

/** Runs transactions. No lock is taken, so a crashed instance holds nobody up, and Spring's writes are noticed too. */
export class OptimisticTransactions {
  /** The type for a new index of Spring's. Unless `isCertain`, it follows the last existing one that was written to. */
  indexType: IndexType = 'set';
  isCertain = false;

  constructor(private readonly redis: Redis) {}

  /** Only `run` applies writes. Call this to read now what a later transaction will `relyOn`. */
  begin(): OptimisticTransaction {
    return new OptimisticTransaction(this.redis, this.indexType);
  }

  /** `work` is repeated until its writes can be applied. */
  async run<T>(work: (transaction: OptimisticTransaction) => Promise<T> | T): Promise<T> {
    for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
      const transaction = this.begin();
      const result = await work(transaction);
      if (transaction.writes.length === 0) return result;
      const outcome = await this.redis.evaluate<number | Buffer>(
        APPLY,
        packed([...transaction.checks, ...transaction.writes]),
      );
      if (Buffer.isBuffer(outcome) && !this.isCertain) this.indexType = String(outcome) as IndexType;
      if (outcome !== 0) return result;
      await sleep(Math.random() * attempt);
    }
    throw new RedisUnavailableError('Redis keeps changing under a write');
  }
}
