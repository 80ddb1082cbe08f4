import { hasExpired, versionOf } from '@perennial/domain/issued';
import type { Entry, Inventory, InventoryFilter, Owner } from '@perennial/domain/issued';
import { tokenKey } from '@perennial/formats/spring';
import { pageOf } from '@perennial/platform/database';
import type { Page, PageRequest } from '@perennial/platform/database';
import type { TokenKind } from '../token-store';
import type { TokenIndexer } from './token-indexer';
import { liveFrom, rangeOf } from './token-index';
import type { TokenIndex } from './token-index';
import type { Keyspace } from './keyspace';
import { RedisPurge } from './redis-purge';
import { isStored, ownerIn } from './token-reader';
import type { Reading, Stored } from './token-reader';

/** Up to this many tokens are counted by reading them. */
const FEW_TOKENS = 1000;

/** One kind of token in Redis, found by its index entries. An expired token is gone, so none is listed. */
export class RedisInventory<Kind extends TokenKind> implements Inventory<Stored<Kind>> {
  readonly name: string;
  private readonly tokenIndex: TokenIndex;
  private readonly purger: RedisPurge;

  constructor(
    private readonly keyspace: Keyspace,
    private readonly indexer: TokenIndexer,
    private readonly kind: Kind,
  ) {
    this.name = `Redis ${keyspace.names.token(kind, '*')}`;
    this.tokenIndex = keyspace.tokenIndex[kind];
    this.purger = new RedisPurge(keyspace, kind);
  }

  async page(filter: InventoryFilter, { limit, after }: PageRequest): Promise<Page<Entry<Stored<Kind>>>> {
    if (filter.expired) return { items: [], next: null };
    if (after === undefined) await this.indexer.freshen(this.kind, filter);
    const found: [string, Reading<Kind>][] = [];
    for await (const each of this.walk(filter, limit + 1, after)) if (found.push(each) > limit) break;
    const { items, next } = pageOf(found, limit, ([position]) => position);
    return { items: items.map(([, reading]) => entryOf(reading)), next };
  }

  async find(id: string): Promise<Entry<Stored<Kind>> | undefined> {
    let [indexEntry] = await this.tokenIndex.find([id]);
    if (!indexEntry) {
      await this.indexer.freshen(this.kind, {});
      [indexEntry] = await this.tokenIndex.find([id]);
    }
    const reading =
      indexEntry && (await this.keyspace.reader.readOne(this.keyspace.redis, this.kind, indexEntry.value));
    return reading && isStored(reading) ? entryOf(reading) : undefined;
  }

  async *readAll(): AsyncIterable<Entry<Stored<Kind>>> {
    const { keyspace, kind } = this;
    const scanStart = performance.now();
    for await (const values of keyspace.scan(keyspace.names.token(kind, '')))
      yield* (await keyspace.reader.read(keyspace.redis, kind, values, scanStart))
        .filter(isStored)
        .map(entryOf);
  }

  async countLiveByClient(userName?: string): Promise<Map<string, number>> {
    await this.indexer.freshen(this.kind, { userName });
    if (userName === undefined && (await this.tokenIndex.size()) > FEW_TOKENS)
      return this.tokenIndex.countUnexpiredByClient();
    const counts = new Map<string, number>();
    for await (const [, { issued }] of this.walk({ userName }, 200)) {
      const clientId = issued?.authentication.request.clientId;
      if (clientId !== undefined) counts.set(clientId, (counts.get(clientId) ?? 0) + 1);
    }
    return counts;
  }

  async index(onProgress?: (count: number) => void, signal?: AbortSignal): Promise<void> {
    for await (const count of this.indexer.catchUp(this.kind, signal)) onProgress?.(count);
  }

  async remove({ id, issued }: Entry<Stored<Kind>>): Promise<void> {
    const { transactions, reader, writer } = this.keyspace;
    const value = issued?.token.value ?? (await this.tokenIndex.find([id]))[0]?.value;
    if (value === undefined) return;
    await transactions.run(async (transaction) => {
      if (this.kind === 'refresh')
        return writer.removeRefreshTokenAlone(
          transaction,
          await reader.readOne(transaction, 'refresh', value),
        );
      const reading = await reader.readOne(transaction, 'access', value);
      await writer.removeAccessTokens(transaction, [reading]);
      const { refreshToken, information } = reading.issued?.token ?? {};
      if (refreshToken && information?.stored)
        writer.keepInformation(
          transaction,
          await reader.readOne(transaction, 'refresh', refreshToken.value),
          information,
        );
    });
  }

  countExpired(): Promise<number> {
    return this.purger.count();
  }

  async *purge(): AsyncIterable<number> {
    yield* this.purger.run();
  }

  /** An owner's tokens that are stored and unexpired, each with its position. */
  async *walk(owner: Owner, batch: number, after?: string): AsyncIterable<[string, Reading<Kind>]> {
    const { reader, redis } = this.keyspace;
    for (;;) {
      const places = await this.tokenIndex.places(rangeOf(owner), batch, after);
      const live = places.filter(({ indexEntry }) => indexEntry && !hasExpired(indexEntry));
      const readings = await reader.read(
        redis,
        this.kind,
        live.map(({ indexEntry }) => indexEntry?.value ?? ''),
      );
      for (const [index, reading] of readings.entries())
        if (isStored(reading) && !(reading.issued && hasExpired(reading.issued)))
          yield [live[index]?.position ?? '', reading];
      const last = places[batch - 1];
      if (!last) return;
      // A client's index entries are in the order of expiry, and any number of them may be waiting for the purge.
      const skip = owner.userName === undefined ? liveFrom(last.indexEntry?.clientId ?? '') : '';
      after = skip > last.position ? skip : last.position;
    }
  }
}

function entryOf<Kind extends TokenKind>(reading: Reading<Kind>): Entry<Stored<Kind>> {
  const { value, indexEntry, issued, problem, authentication } = reading;
  return {
    id: tokenKey(value),
    owner: ownerIn(reading),
    createdAt: indexEntry?.createdAt ?? null,
    issued,
    problem: problem?.message,
    securityVersion: () => issued && versionOf(authentication),
  };
}
