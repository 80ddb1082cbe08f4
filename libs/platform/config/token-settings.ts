import { SettingError } from './operator-error';
import { parseRedisUrl } from './redis-url';
import type { RedisTarget } from './redis-url';
import type { SettingReader } from './setting-reader';

/** Where Spring's signing key is, and how to open it. */
export interface SpringKeySource {
  readonly text?: string;
  readonly file?: string;
  readonly alias?: string;
  readonly keystorePassword?: string;
  readonly keyPassword?: string;
  /** The `kid` under which it is published. */
  readonly id?: string;
  /** The clients that `/oauth/token_key` gives an HMAC secret to. */
  readonly readers: readonly string[];
}

export interface RedisSettings {
  readonly target: RedisTarget;
  readonly prefix: string;
  /** For a new index, whatever those are that Redis has. */
  readonly indexType?: 'set' | 'list';
}

export interface TokenSettings {
  readonly store: 'database' | 'jwt' | 'redis';
  /** With another store, only `tokens copy` uses it. */
  readonly redis?: RedisSettings;
  readonly springKey?: SpringKeySource;
  /** A refresh JWT without a row needs the user's approval of each scope. */
  readonly needsApprovals: boolean;
  readonly signingAlgorithm: 'RS256' | 'ES256';
  readonly rotationDays: number;
  readonly encryptionKey?: string;
  readonly oldEncryptionKey?: string;
}

export function readTokenSettings(read: SettingReader): TokenSettings {
  const store = read.choice('PERENNIAL_TOKEN_STORE', ['database', 'jwt', 'redis']) ?? 'database';
  const springKey = readSpringKey(read);
  if (store === 'jwt' && !springKey)
    throw new SettingError(
      'PERENNIAL_TOKEN_STORE',
      "is jwt, which needs Spring's key in PERENNIAL_JWT_KEY or PERENNIAL_JWT_KEY_FILE",
    );
  const redis = readRedis(read);
  if (store === 'redis' && !redis)
    throw new SettingError('PERENNIAL_TOKEN_STORE', 'is redis, which needs PERENNIAL_REDIS_URL');
  return {
    store,
    redis,
    springKey,
    needsApprovals: read.boolean('PERENNIAL_JWT_NEEDS_APPROVALS') ?? false,
    signingAlgorithm: read.choice('PERENNIAL_SIGNING_ALGORITHM', ['RS256', 'ES256']) ?? 'RS256',
    rotationDays: read.integer('PERENNIAL_KEY_ROTATION_DAYS', 90, 1, 3650),
    encryptionKey: read.secret('PERENNIAL_ENCRYPTION_KEY'),
    oldEncryptionKey: read.secret('PERENNIAL_OLD_ENCRYPTION_KEY'),
  };
}

function readRedis(read: SettingReader): RedisSettings | undefined {
  const url = read.text('PERENNIAL_REDIS_URL');
  const password = read.secret('PERENNIAL_REDIS_PASSWORD');
  const prefix = read.text('PERENNIAL_REDIS_PREFIX') ?? '';
  const indexType = read.choice('PERENNIAL_REDIS_INDEX_TYPE', ['set', 'list'] as const);
  if (url === undefined) return undefined;
  const target = parseRedisUrl(url);
  return { target: { ...target, password: password ?? target.password }, prefix, indexType };
}

function readSpringKey(read: SettingReader): SpringKeySource | undefined {
  const source = {
    // Its file may be a keystore, so that is a setting of its own.
    text: read.inline('PERENNIAL_JWT_KEY'),
    file: read.path('PERENNIAL_JWT_KEY_FILE', 'file'),
    alias: read.text('PERENNIAL_JWT_KEY_ALIAS'),
    keystorePassword: read.secret('PERENNIAL_JWT_KEYSTORE_PASSWORD'),
    keyPassword: read.secret('PERENNIAL_JWT_KEY_PASSWORD'),
    id: read.checked(
      'PERENNIAL_JWT_KEY_ID',
      (id) => /^[\w.~+/=-]{1,128}$/.test(id),
      'up to 128 letters, digits or . _ ~ + / = -',
    ),
    readers: read.list('PERENNIAL_JWT_KEY_CLIENTS'),
  };
  const hasText = Boolean(source.text?.trim());
  if (hasText && source.file)
    throw new SettingError('PERENNIAL_JWT_KEY', 'and PERENNIAL_JWT_KEY_FILE are both set; keep one');
  if (!source.file && (source.alias ?? source.keystorePassword) !== undefined)
    throw new SettingError(
      'PERENNIAL_JWT_KEY_FILE',
      'must name the keystore that the alias or password is for',
    );
  return hasText || source.file ? source : undefined;
}
