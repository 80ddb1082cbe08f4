import { hasExpired } from '@perennial/domain/issued';
import type { TokenKind } from '../token-store';
import { rangeOf } from './token-index';
import type { Place } from './token-index';
import type { Keyspace } from './keyspace';
import { isBeingEnded, isStored, ownerIn } from './token-reader';
import type { Reading } from './token-reader';

const BATCH = 200;
/** A client's index may be huge, so it is walked only when this share of it may be ended tokens. */
const TOLERATED_WASTE = 0.1;

/** Redis expires the tokens. This removes what is left of them: index entries, and members of Spring's indexes. */
export class RedisPurge {
  constructor(
    private readonly keyspace: Keyspace,
    private readonly kind: TokenKind,
  ) {}

  async count(): Promise<number> {
    let count = 0;
    for await (const places of this.suspects()) count += places.length;
    return count;
  }

  async *run(): AsyncIterable<number> {
    for await (const places of this.suspects()) yield places.length === 0 ? 0 : await this.clear(places);
    if (this.kind === 'access') yield* this.pruneClientIndexes();
  }

  /** Index entries that have expired, or whose token somebody has deleted. */
  private async *suspects(): AsyncIterable<Place[]> {
    const { tokenIndex, names, redis } = this.keyspace;
    for await (const places of tokenIndex[this.kind].readAll(rangeOf({}), BATCH)) {
      const keys = places.map(({ indexEntry }) => [
        names.token(this.kind, indexEntry?.value ?? ''),
        names.authentication(this.kind, indexEntry?.value ?? ''),
      ]);
      const areAllThere = (await redis.call('EXISTS', ...keys.flat())) === 2 * places.length;
      const counts = areAllThere ? [] : await redis.pipeline<number>(keys.map((pair) => ['EXISTS', ...pair]));
      yield places.filter(
        ({ indexEntry }, index) => !indexEntry || hasExpired(indexEntry) || (counts[index] ?? 2) < 2,
      );
    }
  }

  private async clear(places: Place[]): Promise<number> {
    const { transactions, reader, writer, tokenIndex, springIndexes, names } = this.keyspace;
    const ended = await transactions.run(async (transaction) => {
      const readings = await reader.read(
        transaction,
        this.kind,
        places.flatMap(({ indexEntry }) => indexEntry?.value ?? []),
      );
      const gone = readings.filter((reading) => !isStored(reading));
      // Spring sets a key and its expiry in two commands, and may have stopped between them.
      const expired = readings.filter(({ issued }) => issued && hasExpired(issued));
      for (const { indexEntry } of gone)
        if (indexEntry) tokenIndex[this.kind].remove(transaction, indexEntry);
      tokenIndex[this.kind].vacate(
        transaction,
        places.flatMap(({ indexEntry, position }) => (indexEntry ? [] : [position])),
      );
      if (this.kind === 'access')
        await writer.removeAccessTokens(transaction, expired as Reading<'access'>[]);
      else {
        for (const reading of expired)
          writer.removeRefreshTokenAlone(transaction, reading as Reading<'refresh'>);
        // Without its index entry, nothing would show that its access token is to end too.
        const halfEnded = gone.filter(isBeingEnded).map(({ value }) => value);
        if (halfEnded.length > 0) await writer.removeWhole(transaction, [], halfEnded);
      }
      return [...gone, ...expired];
    });
    const userIndexes = (this.kind === 'access' ? ended : [])
      .map(ownerIn)
      .flatMap(({ clientId, userName }) =>
        clientId && userName ? [names.userIndex(clientId, userName)] : [],
      );
    await Promise.all([...new Set(userIndexes)].map((key) => springIndexes.prune(key)));
    return ended.length;
  }

  private async *pruneClientIndexes(): AsyncIterable<number> {
    const { tokenIndex, springIndexes, names } = this.keyspace;
    const live = await tokenIndex.access.countUnexpiredByClient();
    for await (const clientIds of this.keyspace.scan(names.clientIndex(''))) {
      for (const id of clientIds) {
        const count = live.get(id) ?? 0;
        await springIndexes.prune(names.clientIndex(id), count < BATCH ? 0 : count * (1 + TOLERATED_WASTE));
        yield 0;
      }
    }
  }
}
