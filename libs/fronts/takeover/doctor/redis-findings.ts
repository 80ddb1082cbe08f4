import { Injectable, Optional } from '@nestjs/common';
import { hasExpired } from '@perennial/domain/issued';
import { mustBeOpaque, SpringRedis, SqlTokenStore } from '@perennial/domain/tokens';
import { Settings } from '@perennial/platform/config';
import { Redis, RedisUnavailableError } from '@perennial/platform/redis';
import { foreignIndexFindings } from './foreign-indexes';
import { blocker, holdUp, warning } from './report';
import type { Finding, Summary } from './report';

/** Each token has one of these keys, and no token's value can be taken for a part of its name. */
const TELLTALE = /^(.*?)(?:auth_to_access|refresh_auth):/s;
const MAX_PLACES = 10;

/** Whether Redis is the right one, and keeps what it is given. It only reads. */
@Injectable()
export class RedisFindings {
  /** Only if it is the token store. */
  private readonly spring?: SpringRedis;

  constructor(
    private readonly tables: SqlTokenStore,
    private readonly settings: Settings,
    @Optional() spring?: SpringRedis,
  ) {
    this.spring = settings.tokens.store === 'redis' ? spring : undefined;
  }

  /** Throws if it cannot be used. */
  async describe(): Promise<Summary['redis']> {
    if (!this.spring) return undefined;
    const { target, prefix, indexType } = this.spring.settings;
    const { indexType: found } = await this.spring.survey();
    const addresses = target.addresses.map(({ host, port }) => `${host}:${port}`).join(',');
    return {
      address: `${target.sentinel ? `${target.sentinel.master} by way of ` : ''}${addresses}/${target.database}`,
      prefix,
      index_type: indexType ?? found ?? null,
    };
  }

  async find(): Promise<Finding[]> {
    const { spring } = this;
    if (!spring) return [];
    const info = await spring.connection.info();
    return [
      ...(await this.placeFindings(spring, info)),
      ...(await foreignIndexFindings(spring.connection, spring.settings.prefix)),
      ...serverFindings(info),
      ...(await persistenceFindings(spring.connection, info)),
      ...(await this.leftoverFindings()),
    ];
  }

  /** Looks for tokens under other prefixes, and in other databases if this one has none. */
  private async placeFindings(
    { connection, settings }: SpringRedis,
    info: Map<string, string>,
  ): Promise<Finding[]> {
    const here = await prefixesIn(connection, settings.prefix);
    const own = here.get(settings.prefix) ?? 0;
    const findings = [...here]
      .filter(([, keys]) => keys > own)
      .map(([prefix, keys]) =>
        holdUp(
          'redis_prefix',
          `Redis has ${keys} keys of tokens with ${prefixText(prefix)}, and ${own} with ${prefixText(settings.prefix)}, which is what is set.`,
          prefix === '' ? 'Unset PERENNIAL_REDIS_PREFIX.' : `Set PERENNIAL_REDIS_PREFIX=${prefix}`,
        ),
      );
    const others = [...info.keys()].flatMap((name) => /^db(\d+)$/.exec(name)?.[1] ?? []).map(Number);
    for (const database of here.size === 0
      ? others.filter((number) => number !== settings.target.database)
      : []) {
      const other = new Redis({ ...settings.target, database }, this.settings.databaseTimeoutMs);
      const found = await prefixesIn(other, settings.prefix, 20)
        .catch(ignoreRefusal)
        .finally(() => other.close());
      for (const prefix of found?.keys() ?? [])
        findings.push(
          holdUp(
            'redis_database',
            `Redis database ${settings.target.database} has no tokens, but database ${database} has some with ${prefixText(prefix)}.`,
            `End PERENNIAL_REDIS_URL in /${database}, and set PERENNIAL_REDIS_PREFIX to match.`,
          ),
        );
    }
    return findings;
  }

  private async leftoverFindings(): Promise<Finding[]> {
    for await (const { issued } of this.tables.refreshTokens.readAll())
      if (issued && !hasExpired(issued) && !mustBeOpaque(issued.authentication))
        return [
          {
            severity: 'note',
            code: 'tokens_in_database',
            message:
              'The token tables hold unexpired tokens too. With Redis as the store, those are not valid.',
            cure: 'If they are still in use, run `perennial tokens copy --to redis`.',
          },
        ];
    return [];
  }
}

function ignoreRefusal(error: unknown): undefined {
  if (!(error instanceof RedisUnavailableError)) throw error;
  return undefined;
}

const prefixText = (prefix: string): string => (prefix === '' ? 'no prefix' : `the prefix "${prefix}"`);

/** How many keys of tokens each prefix has. */
async function prefixesIn(redis: Redis, own: string, maxPages = Infinity): Promise<Map<string, number>> {
  const counts = new Map<string, number>();
  let pages = 0;
  for await (const keys of redis.scan('*auth*')) {
    for (const prefix of keys.flatMap((key) => TELLTALE.exec(key)?.[1] ?? []))
      if (counts.has(prefix) || prefix === own || counts.size < MAX_PLACES)
        counts.set(prefix, (counts.get(prefix) ?? 0) + 1);
    if (++pages === maxPages) break;
  }
  return counts;
}

function serverFindings(info: Map<string, string>): Finding[] {
  if (info.size === 0)
    return [
      {
        severity: 'note',
        code: 'redis_not_examined',
        message: 'Redis does not answer INFO, so its eviction policy and persistence are not known.',
        cure: 'See docs/redis.md for what they should be.',
      },
    ];
  const findings: Finding[] = [];
  if (info.get('role') === 'slave')
    findings.push(
      blocker(
        'redis_replica',
        'Redis is a replica, so no token can be stored.',
        'Name the master or its sentinels in PERENNIAL_REDIS_URL.',
      ),
    );
  const policy = info.get('maxmemory_policy') ?? 'noeviction';
  if (policy !== 'noeviction') {
    const when =
      info.get('maxmemory') === '0' ? 'once it is given a maxmemory and is full' : 'when it is full';
    findings.push(
      warning(
        'redis_eviction',
        `Redis has the eviction policy ${policy}: ${when}, it drops tokens, which signs people out. It has evicted ${info.get('evicted_keys') ?? 0} keys so far.`,
        'Set maxmemory-policy to noeviction, and keep caches in another Redis.',
      ),
    );
  }
  return findings;
}

async function persistenceFindings(redis: Redis, info: Map<string, string>): Promise<Finding[]> {
  if (info.get('aof_enabled') !== '0') return [];
  const [, schedule] = (await redis.ifAllowed(redis.call<Buffer[]>('CONFIG', 'GET', 'save'))) ?? [];
  const cure = 'Set appendonly to yes.';
  if (schedule?.length === 0)
    return [
      warning(
        'redis_persistence',
        'Redis has no persistence, so its next restart signs everybody out.',
        cure,
      ),
    ];
  const message = schedule
    ? 'Redis saves only snapshots. A crash loses the tokens since the last one, and brings back those that were revoked since.'
    : 'Redis has no append-only file, and does not say whether it saves snapshots. A restart may sign everybody out.';
  return [{ severity: schedule ? 'note' : 'warning', code: 'redis_snapshots', message, cure }];
}
