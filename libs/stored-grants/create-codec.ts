import type { Settings } from '@perennial/config';
import type { Database } from '@perennial/database';
import {
  AuthenticationCodec,
  DEFAULT_SECURITY_VERSION,
  SECURITY_VERSIONS,
  securityVersionOf,
  UnreadableBlobError,
} from '@perennial/spring-format';
import type { SecurityVersion } from '@perennial/spring-format';

const SAMPLE_SIZE = 100;

/** The codec for the configured Spring Security version, or else for that of the stored rows. */
export async function createCodec(database: Database, settings: Settings): Promise<AuthenticationCodec> {
  const version = settings.springSecurityVersion ?? (await newestStoredVersion(database));
  return new AuthenticationCodec(version ?? DEFAULT_SECURITY_VERSION, settings.principalNameField);
}

/** Teams upgrade and old rows linger, so the newest release seen is the one that is running. */
async function newestStoredVersion(database: Database): Promise<SecurityVersion | undefined> {
  const seen = new Set<SecurityVersion | undefined>();
  for (const name of ['oauth_access_token', 'oauth_refresh_token', 'oauth_code']) {
    const table = database.schema.table(name);
    if (!table?.column('authentication')) continue;
    const order = table.hasIndexOn(['perennial_expires_at']) ? 'ORDER BY perennial_expires_at DESC' : '';
    const pendingToo = order ? ['WHERE perennial_expires_at IS NULL'] : [];
    for (const clause of [order, ...pendingToo]) {
      const rows = await database.execute(
        `SELECT authentication FROM ${name} ${clause} LIMIT ${SAMPLE_SIZE}`,
        [],
      );
      for (const row of rows) seen.add(versionOf(row.authentication));
    }
  }
  return SECURITY_VERSIONS.findLast((version) => seen.has(version));
}

function versionOf(blob: unknown): SecurityVersion | undefined {
  try {
    return securityVersionOf(blob);
  } catch (error) {
    if (error instanceof UnreadableBlobError) return undefined;
    throw error;
  }
}
