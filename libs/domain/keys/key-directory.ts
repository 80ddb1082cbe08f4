import { Injectable } from '@nestjs/common';
import { isAccessJwt, parseJws } from '@perennial/formats/jwt';
import { Database } from '@perennial/platform/database';
import { KeyEntity } from './key.entity';
import type { KeyFacts } from './key.entity';

/** Counted from before the query, so a rotation on another instance shows here within a second. */
const FRESH_MS = 900;
const FACTS = {
  kid: true,
  public_jwk: true,
  stage: true,
  created_at: true,
  signs_from: true,
  needed_until: true,
};

/** The rows of our keys. It only reads, and never a private half, so a resource server needs no right to those. */
@Injectable()
export class KeyDirectory {
  private cached?: { readonly readAt: number; readonly keys: Promise<KeyFacts[]> };
  private lastRead: readonly KeyFacts[] = [];

  constructor(private readonly database: Database) {}

  /** As they were at most a second ago. */
  recent(): Promise<KeyFacts[]> {
    return this.cached && performance.now() - this.cached.readAt <= FRESH_MS ? this.cached.keys : this.read();
  }

  read(): Promise<KeyFacts[]> {
    const readAt = performance.now();
    const keys = this.database.session((manager) =>
      manager.find(KeyEntity, { select: FACTS, order: { signs_from: 'DESC' } }),
    );
    this.cached = { readAt, keys };
    keys.then(
      (read) => (this.lastRead = read),
      () => (this.cached = undefined),
    );
    return keys;
  }

  /** Of the keys that sign now or next, as last read. It waits for no database, and has the next caller see a change. */
  signingAlgorithms(): string[] {
    this.recent().catch(() => undefined);
    return this.lastRead.flatMap(({ stage, public_jwk }) =>
      stage === 'current' || stage === 'next' ? (public_jwk.alg ?? []) : [],
    );
  }

  /** Whether this is a JWT of a key that has been revoked. Any other token costs no query. */
  async disowns(token: string): Promise<boolean> {
    const jws = parseJws(token);
    if (!jws || !isAccessJwt(jws)) return false;
    return (await this.recent()).some(({ kid, stage }) => kid === jws.header.kid && stage === 'revoked');
  }
}
