import { clientIdIn } from '@perennial/formats/spring';
import { explain, literally } from '@perennial/platform/redis';
import type { Redis } from '@perennial/platform/redis';
import { KeyNames } from './key-names';
import { SpringIndexes } from './spring-indexes';
import type { IndexType } from './optimistic-transaction';

/** How the Spring server writes, judged by what it has left. */
export interface Survey {
  readonly authentications: readonly Buffer[];
  readonly indexType?: IndexType;
}

const SAMPLE_SIZE = 200;
/** In pages of a thousand keys: how far to look once something has been found, and at all. */
const PAGES = { enough: 50, most: 5000 };

/** Also the first use of a connection, so it refuses a server that will not do. */
export async function surveyRedis(redis: Redis, prefix: string): Promise<Survey> {
  const names = new KeyNames(prefix);
  // A node of a cluster refuses keys of different slots, and a sentinel knows no MGET.
  await redis.values([names.token('access', ''), names.authentication('access', '')]);
  if ((await redis.info()).get('cluster_enabled') === '1') throw explain(new Error('CROSSSLOT'));

  const starts = [names.authentication('access', ''), names.authentication('refresh', '')];
  const keys: string[] = [];
  let pages = 0;
  for await (const found of redis.scan(`${literally(prefix)}*auth:*`)) {
    keys.push(...found.filter((key) => starts.some((start) => key.startsWith(start))));
    if (keys.length >= SAMPLE_SIZE || ++pages >= (keys.length > 0 ? PAGES.enough : PAGES.most)) break;
  }
  const authentications = (await redis.values(keys.slice(0, SAMPLE_SIZE))).filter((bytes) => bytes !== null);
  const clientIds = new Set(authentications.flatMap((bytes) => clientIdIn(bytes) ?? []));
  const types = await new SpringIndexes(redis, names).typesOf(
    [...clientIds].map((id) => names.clientIndex(id)),
  );
  // Spring went from lists to sets, and an old list lingers for as long as its last token.
  return { authentications, indexType: (['set', 'list'] as const).find((type) => types.includes(type)) };
}
