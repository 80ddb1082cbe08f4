import { decodeAccessToken, UnreadableBlobError } from '@perennial/formats/spring';
import { literally } from '@perennial/platform/redis';
import type { Command, Redis } from '@perennial/platform/redis';
import type { Finding } from './report';

/** Under the prefix, the keys that hold one token each, and ours. */
const KNOWN =
  /^perennial:|(^|:)(access|auth|refresh|refresh_auth|auth_to_access|access_to_refresh|refresh_to_access):/;
/** Those of a store under a longer prefix. */
const NEIGHBOURS_INDEX = /.(client_id|uname)_to_access/s;
const SPRING_INDEX = /^(client_id|uname)_to_access:/;
const TYPE_NAMES: Record<string, string> = { zset: 'sorted sets', set: 'sets', list: 'lists' };
/** In pages of a thousand keys. */
const MAX_PAGES = 5000;
const MAX_FAMILIES = 1000;
const TRIES_PER_FAMILY = 3;

/** The collections of tokens that a fork of `RedisTokenStore` keeps, and that we do not. */
export async function foreignIndexFindings(redis: Redis, prefix: string): Promise<Finding[]> {
  const [tries, found] = [new Map<string, number>(), new Set<string>()];
  let pages = 0;
  for await (const keys of redis.scan(`${literally(prefix)}*`)) {
    for (const name of keys
      .map((key) => key.slice(prefix.length))
      .filter((each) => !KNOWN.test(each) && !NEIGHBOURS_INDEX.test(each))) {
      const family = name.replace(/:.*/s, ':*');
      const count = tries.get(family) ?? (tries.size < MAX_FAMILIES ? 0 : TRIES_PER_FAMILY);
      if (count === TRIES_PER_FAMILY) continue;
      tries.set(family, count + 1);
      // Other applications' keys may be closed to us.
      const type = await redis.ifAllowed(typeOfIndex(redis, prefix, name));
      if (type !== undefined) found.add(`${prefix}${family} (${type})`);
    }
    if (++pages === MAX_PAGES) break;
  }
  if (found.size === 0) return [];
  return [
    {
      severity: 'warning',
      code: 'redis_foreign_indexes',
      message: `Spring's store is a fork that lists its tokens in ${[...found].sort().join(', ')}. Its tokens work, but Perennial neither adds to these nor takes from them, so code that lists or ends a user's tokens through them would miss new ones.`,
      cure: "Have that code use /admin/tokens, or an extension's route with tokens.list and tokens.end. This stays until Spring has stopped and its last such key has expired.",
      holds_up: true,
    },
  ];
}

/** Undefined unless the key holds tokens, and is none of the indexes that we keep. */
async function typeOfIndex(redis: Redis, prefix: string, name: string): Promise<string | undefined> {
  const key = prefix + name;
  const type = String(await redis.call('TYPE', key));
  if (SPRING_INDEX.test(name)) return type === 'zset' ? TYPE_NAMES[type] : undefined;
  const reads: Record<string, Command> = {
    zset: ['ZRANGE', key, -5, -1],
    set: ['SRANDMEMBER', key, 5],
    list: ['LRANGE', key, -5, -1],
  };
  const read = reads[type];
  if (!read) return undefined;
  if (/^(client_id|uname)_to_access/.test(name)) return TYPE_NAMES[type];
  const members = await redis.call<Buffer[]>(...read);
  const byValue = await redis.values(members.map((member) => `${prefix}access:${valueIn(member)}`));
  return byValue.some(Boolean) ? TYPE_NAMES[type] : undefined;
}

/** A member is a whole token, or its value. */
function valueIn(member: Buffer): string {
  try {
    return decodeAccessToken(member).value;
  } catch (error) {
    if (error instanceof UnreadableBlobError) return member.toString().replaceAll('"', '');
    throw error;
  }
}
