import { decodeAccessToken, UnreadableBlobError } from '@perennial/formats/spring';
import type { Bytes, Command, Redis } from '@perennial/platform/redis';
import type { AccessToken } from '../token';
import type { KeyNames } from './key-names';

const BATCH = 200;

/** Takes the members from the head of a list, and puts those that stay at its end. It stops at one that has changed. */
const ROTATE = `
-- Changes nothing. A Redis that is full refuses RPUSH only as a script's first write.
redis.call('LTRIM', ARGV[1], 0, -1)
for at = 2, #ARGV, 2 do
  if redis.call('LINDEX', ARGV[1], 0) ~= ARGV[at] then return 0 end
  if ARGV[at + 1] == 'stays' then redis.call('RPUSH', ARGV[1], ARGV[at]) end
  redis.call('LPOP', ARGV[1])
end
return 1`;

/** The access token in an index or a slot, if it can be read. */
export function tokenIn(bytes: Bytes | undefined): AccessToken | undefined {
  try {
    return bytes ? decodeAccessToken(bytes) : undefined;
  } catch (error) {
    if (error instanceof UnreadableBlobError) return undefined;
    throw error;
  }
}

/** `client_id_to_access` and `uname_to_access`: sets or lists of access tokens, ended ones among them. */
export class SpringIndexes {
  constructor(
    private readonly redis: Redis,
    private readonly names: KeyNames,
  ) {}

  async typesOf(keys: readonly string[]): Promise<string[]> {
    return (await this.redis.pipeline(keys.map((key) => ['TYPE', key]))).map(String);
  }

  /** The tokens in each index, or a few hundred of them. */
  async tokensIn(keys: readonly string[]): Promise<AccessToken[][]> {
    const types = await this.typesOf(keys);
    const reads = keys.map((key, index): Command | undefined => {
      if (types[index] === 'set') return ['SRANDMEMBER', key, BATCH];
      return types[index] === 'list' ? ['LRANGE', key, -BATCH, -1] : undefined;
    });
    const replies = await this.redis.pipeline<Buffer[]>(reads.filter((read) => read !== undefined));
    return reads.map((read) =>
      (read ? (replies.shift() ?? []) : []).flatMap((member) => tokenIn(member) ?? []),
    );
  }

  /** Removes the tokens that have ended, unless there are no more members than `tolerated`. */
  async prune(key: string, tolerated = 0): Promise<void> {
    const [type] = await this.typesOf([key]);
    if (type !== 'set' && type !== 'list') return;
    const size = await this.redis.call<number>(type === 'set' ? 'SCARD' : 'LLEN', key);
    if (size > tolerated) await (type === 'set' ? this.pruneSet(key) : this.pruneList(key, size));
  }

  private async pruneSet(key: string): Promise<void> {
    for await (const members of this.redis.pages(['SSCAN', key], 'COUNT', BATCH)) {
      const hasEnded = await this.haveEnded(members.map(tokenIn));
      const ended = members.filter((_, index) => hasEnded[index]);
      if (ended.length > 0) await this.redis.call('SREM', key, ...ended);
    }
  }

  /** Spring adds a token again at each login, so repeats go too. Only within a batch: a list that shrinks comes round again. */
  private async pruneList(key: string, size: number): Promise<void> {
    for (let left = size; left > 0; left -= BATCH) {
      const seen = new Set<string>();
      const members = await this.redis.call<Buffer[]>('LRANGE', key, 0, Math.min(left, BATCH) - 1);
      const tokens = members.map(tokenIn);
      const hasEnded = await this.haveEnded(tokens);
      const verdicts = members.flatMap((member, index) => {
        const id = tokens[index]?.value;
        const goes = hasEnded[index] || (id !== undefined && seen.has(id));
        if (id !== undefined) seen.add(id);
        return [member, goes ? 'goes' : 'stays'];
      });
      if ((await this.redis.evaluate(ROTATE, [key, ...verdicts])) === 0) return;
    }
  }

  /** What cannot be read is not ours to judge. */
  private async haveEnded(tokens: (AccessToken | undefined)[]): Promise<boolean[]> {
    const keys = tokens.map((token) => this.names.token('access', token?.value ?? ''));
    const counts = await this.redis.pipeline<number>(keys.map((key) => ['EXISTS', key]));
    return tokens.map((token, index) => token !== undefined && counts[index] === 0);
  }
}
