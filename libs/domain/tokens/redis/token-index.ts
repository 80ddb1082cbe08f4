import type { Owner } from '@perennial/domain/issued';
import { tokenKey } from '@perennial/formats/spring';
import type { Bytes, Redis } from '@perennial/platform/redis';
import { branchPrefix } from '../token-identity';
import type { TokenKind } from '../token-store';
import type { KeyNames } from './key-names';
import type { Source, OptimisticTransaction } from './optimistic-transaction';

/** What we have noted of a token, so that it can be found by id and by owner. It never proves that one is live. */
export interface TokenIndexEntry extends Owner {
  readonly value: string;
  readonly expiresAt: number | null;
  /** Missing for a token of Spring's. */
  readonly createdAt?: number;
  /** Of an access token: its `authentication_id`, if that is a private one. */
  readonly key?: string;
}

/** Where an entry stands in the sorted set, by client or by user. */
export interface Place {
  readonly position: string;
  readonly id: string;
  readonly indexEntry?: TokenIndexEntry;
}

/** Sorts after every character of a position. */
const END = '~';
const COUNT_BATCH = 500;

/** Leaves no space in the text, and keeps what starts alike together. */
const word = (text: string): string =>
  text.replace(/[^\w.-]/g, (character) => `%${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
const textOf = (escaped: string): string =>
  escaped.replace(/%([0-9a-f]{4})/g, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
const time = (expiresAt: number | null): string =>
  expiresAt === null ? 'never' : String(Math.floor(expiresAt)).padStart(16, '0');
const ofClient = (clientId: string): string => `client ${word(clientId)} `;
const clientAt = (position: string): string => textOf(position.split(' ')[1] ?? '');
const ofUser = (userName: string | null): string => `user ${userName === null ? '' : `=${word(userName)}`} `;

const idAt = (position: string): string => position.slice(position.lastIndexOf(' ') + 1);

/** Only the value is parsed, which comes first: Lua's parser refuses half a surrogate pair, which a name may have. */
const SEIZE = `
local order, byId, from, to, limit, keyPrefix, unless = unpack(ARGV)
if unless ~= '' and redis.call('EXISTS', unless) == 1 then return false end
local reply = {0}
for _, position in ipairs(redis.call('ZRANGEBYLEX', order, from, to, 'LIMIT', 0, limit)) do
  local entry = redis.call('HGET', byId, string.match(position, '[^ ]*$'))
  local isRead, value = pcall(cjson.decode, string.match(entry or '', '^{"value":(".-"),"'))
  if isRead then reply[1] = reply[1] + redis.call('DEL', keyPrefix .. value) end
  table.insert(reply, position)
  table.insert(reply, entry)
end
return reply`;

function positionsOf({
  value,
  clientId = '',
  userName,
  loginId = '',
  expiresAt,
}: TokenIndexEntry): [string, string] {
  const id = tokenKey(value);
  const user = userName === undefined ? 'unknown ' : ofUser(userName);
  return [`${ofClient(clientId)}${time(expiresAt)} ${id}`, `${user}${word(clientId)} ${word(loginId)} ${id}`];
}

/** How the positions of an owner's tokens start, or of those that branched off a refresh token. */
export function rangeOf({ clientId, userName, loginId }: Owner, branchOf?: string): string {
  if (userName === undefined) return clientId === undefined ? 'client ' : ofClient(clientId);
  if (clientId === undefined) return ofUser(userName);
  const login = loginId !== undefined ? `${word(loginId)} ` : branchOf ? word(branchPrefix(branchOf)) : '';
  return `${ofUser(userName)}${word(clientId)} ${login}`;
}

/** Where a client's unexpired tokens start. */
export function liveFrom(clientId: string): string {
  return ofClient(clientId) + time(Date.now());
}

export function parseIndexEntry(bytes: Bytes | undefined): TokenIndexEntry | undefined {
  try {
    const entry = bytes && (JSON.parse(String(bytes)) as TokenIndexEntry | null);
    return typeof entry?.value === 'string' ? entry : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Our index of one kind of token: a hash of entries by id, and a sorted set that has each entry twice, by client and
 * expiry, and by user, client and login. Spring's own indexes know no refresh token, and no user across clients.
 */
export class TokenIndex {
  private readonly byId: string;
  private readonly order: string;

  constructor(
    private readonly redis: Redis,
    names: KeyNames,
    kind: TokenKind,
  ) {
    this.byId = names.indexEntries(kind);
    this.order = names.indexOrder(kind);
  }

  async find(ids: readonly string[], source: Source = this.redis): Promise<(TokenIndexEntry | undefined)[]> {
    return (await source.fields(this.byId, ids)).map(parseIndexEntry);
  }

  put(transaction: OptimisticTransaction, entry: TokenIndexEntry, earlier?: TokenIndexEntry): void {
    if (earlier) transaction.write('ZREM', this.order, ...positionsOf(earlier));
    const [first, second] = positionsOf(entry);
    transaction.add(entry.expiresAt, 'HSET', this.byId, tokenKey(entry.value), JSON.stringify(entry));
    transaction.add(entry.expiresAt, 'ZADD', this.order, 0, first, 0, second);
  }

  remove(transaction: OptimisticTransaction, entry: TokenIndexEntry): void {
    transaction.write('HDEL', this.byId, tokenKey(entry.value));
    this.vacate(transaction, positionsOf(entry));
  }

  vacate(transaction: OptimisticTransaction, positions: readonly string[]): void {
    if (positions.length > 0) transaction.write('ZREM', this.order, ...positions);
  }

  async places(range: string, limit: number, after = ''): Promise<Place[]> {
    const positions = await this.positions(range, limit, after);
    const ids = positions.map(idAt);
    const entries = await this.find(ids);
    return positions.map((position, index) => ({
      position,
      id: ids[index] as string,
      indexEntry: entries[index],
    }));
  }

  /**
   * Reads the first places of a range and, in the same command, deletes the key that each of their tokens has
   * under `keyPrefix`. `deleted` counts those keys. Undefined, and nothing is deleted, if the key `unless` exists.
   */
  async seize(
    range: string,
    limit: number,
    keyPrefix: string,
    unless = '',
  ): Promise<{ places: Place[]; deleted: number } | undefined> {
    const reply = await this.redis.evaluate<[number, ...Bytes[]] | null>(SEIZE, [
      ...[this.order, this.byId, `[${range}`, `(${range}${END}`],
      ...[limit, keyPrefix, unless],
    ]);
    if (!reply) return undefined;
    const [deleted, ...pairs] = reply;
    const places = Array.from({ length: pairs.length / 2 }, (_, index) => {
      const position = String(pairs[2 * index]);
      return { position, id: idAt(position), indexEntry: parseIndexEntry(pairs[2 * index + 1]) };
    });
    return { places, deleted };
  }

  /** For each range, whether it has an entry. */
  async hasAnyIn(ranges: readonly string[]): Promise<boolean[]> {
    const counts = await this.redis.pipeline<number>(
      ranges.map((range) => ['ZLEXCOUNT', this.order, `[${range}`, `(${range}${END}`]),
    );
    return counts.map((count) => count > 0);
  }

  size(): Promise<number> {
    return this.redis.call('HLEN', this.byId);
  }

  /** False once Redis has evicted the sorted set, or somebody has deleted it. */
  async isWhole(): Promise<boolean> {
    const count = "return redis.call('ZCARD', ARGV[2]) - 2 * redis.call('HLEN', ARGV[1])";
    return (await this.redis.evaluate<number>(count, [this.byId, this.order])) >= 0;
  }

  /** By the entries alone, so it includes what others have deleted since the last purge. */
  async countUnexpiredByClient(): Promise<Map<string, number>> {
    const counts = new Map<string, number>();
    const add = (clientId: string, count: number): void => {
      if (clientId !== '' && count > 0) counts.set(clientId, (counts.get(clientId) ?? 0) + count);
    };
    // Small clients are counted many to a command, and the rest of a large one by Redis.
    for (let after = ''; ;) {
      const positions = await this.positions(rangeOf({}), COUNT_BATCH, after);
      for (const position of positions) {
        const clientId = clientAt(position);
        if (position >= liveFrom(clientId)) add(clientId, 1);
      }
      const last = positions[COUNT_BATCH - 1];
      if (last === undefined) return counts;
      const clientId = clientAt(last);
      const [start, end] = [liveFrom(clientId), ofClient(clientId) + END];
      add(
        clientId,
        await this.redis.call<number>('ZLEXCOUNT', this.order, `(${last > start ? last : start}`, `(${end}`),
      );
      after = end > last ? end : last;
    }
  }

  /** Every entry, a few at a time. */
  async *readAll(range: string, batch: number): AsyncIterable<Place[]> {
    for (let after: string | undefined = ''; after !== undefined;) {
      const places: Place[] = await this.places(range, batch, after);
      if (places.length > 0) yield places;
      after = places.length < batch ? undefined : places.at(-1)?.position;
    }
  }

  private async positions(range: string, limit: number, after: string): Promise<string[]> {
    const from = after > range ? `(${after}` : `[${range}`;
    const found = await this.redis.call<Buffer[]>(
      'ZRANGEBYLEX',
      this.order,
      from,
      `(${range}${END}`,
      'LIMIT',
      0,
      limit,
    );
    return found.map(String);
  }
}
