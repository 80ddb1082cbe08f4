import { isForAdminAlone } from '@perennial/domain/clients';
import { PrincipalSamples } from '@perennial/domain/access';
import type { StoredAccessToken, StoredRefreshToken } from '@perennial/domain/tokens';
import { isAccessJwt, parseJws } from '@perennial/formats/jwt';
import { hasExpired } from '@perennial/domain/issued';
import type { Entry, Inventory, TokenOrCode } from '@perennial/domain/issued';
import { HolderSample } from './rehearsal/holder-sample';
import type { Finding, IssuedCounts } from './report';

/** Reasons and client ids come from the rows, so there could be a million of them. */
const MAX_KINDS = 20;

function tally(counts: Map<string, number>, key: string): void {
  if (counts.has(key) || counts.size < MAX_KINDS) counts.set(key, (counts.get(key) ?? 0) + 1);
}

/** Reads every token and code once, in constant memory. */
export class Census {
  readonly versions = new Map<string, number>();
  readonly findings: Finding[] = [];
  readonly holders = new HolderSample();
  readonly principals = new PrincipalSamples();

  /** A few live tokens in Spring's JWT layout. They are never printed. */
  readonly sampleJwts: string[] = [];
  /** Access and refresh tokens, in any state, but for those of the admin API. */
  appTokens = 0;

  constructor(private readonly activeClients: ReadonlySet<string>) {}

  async count(inventory: Inventory, onProgress: (task: string, rows: number) => void): Promise<IssuedCounts> {
    const counts = { total: 0, live: 0, expired: 0, without_client: 0, unreadable: 0 };
    const reasons = new Map<string, number>();
    const strayClients = new Map<string, number>();
    for await (const entry of inventory.readAll()) {
      if (++counts.total % 10_000 === 0) onProgress(`reading ${inventory.name}`, counts.total);
      const state = this.stateOf(entry);
      counts[state]++;
      const { request } = entry.issued?.authentication ?? {};
      if (state === 'unreadable') tally(reasons, entry.problem ?? '');
      if (state === 'without_client') tally(strayClients, request?.clientId ?? '');
      if (state === 'live' && entry.issued) this.noteHolder(entry.issued);
      if (entry.issued) this.principals.add(entry.issued);
      this.noteToken(entry, state === 'live');
      const version = entry.securityVersion();
      if (version) tally(this.versions, version);
    }
    for (const [reason, rows] of reasons) {
      const cure =
        'Nothing breaks: the rows are kept, their tokens are invalid, and a new login replaces them.';
      this.findings.push({
        severity: 'warning',
        code: 'unreadable_rows',
        message: `${inventory.name} has ${rows} unreadable rows. ${reason}.`,
        cure,
      });
    }
    for (const [id, rows] of strayClients) {
      const message = `${inventory.name} has ${rows} unexpired rows of a client that is archived, duplicated or not in the table. They are refused.`;
      this.findings.push({
        severity: 'note',
        code: 'tokens_without_client',
        client_id: id,
        message,
        cure: 'If Spring defines it in code, register it under the same id, and its tokens work.',
      });
    }
    return counts;
  }

  private noteHolder(issued: TokenOrCode): void {
    const { user, ...rest } = issued.authentication;
    if (!user || !('token' in issued)) return;
    const { token } = issued as StoredAccessToken | StoredRefreshToken;
    const holder = { ...rest, user };
    this.holders.add(
      'information' in token
        ? { holder, extraFields: token.information.values, value: token.value }
        : { holder, extraFields: {} },
    );
  }

  private noteToken({ issued }: Entry, isLive: boolean): void {
    if (issued && (!('token' in issued) || isForAdminAlone(issued.authentication.request.scope))) return;
    this.appTokens++;
    if (!isLive || this.sampleJwts.length === MAX_KINDS) return;
    const { value } = (issued as StoredAccessToken).token;
    const jws = parseJws(value);
    if (jws && !isAccessJwt(jws)) this.sampleJwts.push(value);
  }

  private stateOf({ issued }: Entry): Exclude<keyof IssuedCounts, 'total'> {
    if (!issued) return 'unreadable';
    if (hasExpired(issued)) return 'expired';
    return this.activeClients.has(issued.authentication.request.clientId) ? 'live' : 'without_client';
  }
}
