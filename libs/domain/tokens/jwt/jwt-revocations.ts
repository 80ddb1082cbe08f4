import { Injectable } from '@nestjs/common';
import {
  accessTokenLifetime,
  ClientDirectory,
  ClientStore,
  refreshTokenLifetime,
} from '@perennial/domain/clients';
import type { Client } from '@perennial/domain/clients';
import type { Owner, Sweep, SweepBatch } from '@perennial/domain/issued';
import type { SpringJwt } from '@perennial/formats/jwt';
import { Database, insertionOf, inTurns, placeholders } from '@perennial/platform/database';
import { sha256 } from '@perennial/platform/secrets';
import type { TokenKind } from '../token-store';

export type SignedJwt = SpringJwt & { readonly signedText: string };
type Row = { id: string; amount: number | string };

const TABLE = 'perennial_jwt_marks';
const FOR_EVER = Number.MAX_SAFE_INTEGER;
const CLOCK_SKEW_MS = 60_000;

const idOf = (...subject: (string | null)[]): string => sha256(JSON.stringify(subject));
/** By `jti`, since Spring signs one refresh token anew at each refresh. */
const tokenRowId = ({ clientId, id, signedText }: SignedJwt): string =>
  idOf('token', clientId, id ?? signedText);
/** A refresh token ends with the access token that it came with. */
const pairRowIds = (jwt: SignedJwt): string[] => [
  tokenRowId(jwt),
  tokenRowId({ ...jwt, id: jwt.accessTokenId ?? jwt.id }),
];
const ownerRowId = ({ clientId, userName }: Owner): string =>
  idOf('owner', clientId ?? null, userName ?? null);
const lifetimeRowId = (clientId: string, kind: TokenKind): string => idOf('lifetime', clientId, kind);
const greater = (column: string): string => `${column} = CASE WHEN ${column} < ? THEN ? ELSE ${column} END`;
const lifetimeOf = (client: Client, kind: TokenKind): number =>
  kind === 'access' ? accessTokenLifetime(client) : refreshTokenLifetime(client);

/**
 * What has been revoked of the JWTs that Spring issued, which have no row to remove. A record ends one token, or
 * all that an owner had at some time. Such a JWT rarely says when it was issued, so that is worked out from its
 * expiry and the longest lifetime that its client has been seen to have.
 */
@Injectable()
export class JwtRevocations {
  constructor(
    private readonly database: Database,
    private readonly clients: ClientDirectory,
    private readonly clientStore: ClientStore,
  ) {}

  async endToken(jwt: SignedJwt, expiresAt: number | null): Promise<void> {
    await this.raise([[tokenRowId(jwt), Date.now(), expiresAt ?? FOR_EVER]]);
  }

  /** Ends the access token that a refresh token came with. */
  endAccessTokenOf(refresh: SignedJwt): Promise<void> {
    return this.endToken({ ...refresh, id: refresh.accessTokenId }, null);
  }

  async endAllOf(owner: Owner, sweep?: Sweep): Promise<void> {
    await this.raise([[ownerRowId(owner), Date.now(), FOR_EVER]], sweep);
  }

  /** With one time for all, so that the last of them lose no newer tokens than the first. */
  async endAllOfMany(batch: SweepBatch): Promise<void> {
    const amount = Date.now();
    const orRaise = this.database.onConflict('id', greater('amount'));
    for await (const some of inTurns(batch.sweeps))
      await this.database.transaction(async (transaction) => {
        const held = await batch.hold(transaction, some);
        if (held.length === 0) return;
        const rows = held.map(({ owner }) => ({ id: ownerRowId(owner), amount, expires_at: FOR_EVER }));
        const [insert, values] = insertionOf(TABLE, rows);
        await transaction.query(`${insert} ${orRaise}`, [...values, amount, amount]);
      });
  }

  /** So that shortening a client's lifetimes cannot make its old tokens look new. Without an id, it is for all clients. */
  async noteLifetimes(clientId?: string): Promise<void> {
    const rows: [string, number, number][] = [];
    const clients =
      clientId === undefined
        ? this.clientStore.readAll()
        : [{ client: await this.clients.findUncached(clientId) }];
    for await (const { client } of clients) {
      for (const kind of ['access', 'refresh'] as const) {
        const lifetime = client ? lifetimeOf(client, kind) : Infinity;
        if (client && lifetime < Infinity) rows.push([lifetimeRowId(client.id, kind), lifetime, FOR_EVER]);
      }
    }
    while (rows.length > 0) await this.raise(rows.splice(0, 200));
  }

  /** Whether this very token has been ended, in this copy or another. */
  async isRevoked(jwt: SignedJwt): Promise<boolean> {
    return (await this.read(pairRowIds(jwt))).length > 0;
  }

  async isEnded(jwt: SignedJwt, kind: TokenKind): Promise<boolean> {
    const { clientId, userName, expiresAt } = jwt;
    const client = await this.clients.find(clientId);
    // Whoever holds Spring's key has no say over a client that has moved on to another format.
    if ((client?.settings.access_token_format ?? 'spring_jwt') !== 'spring_jwt') return true;
    const tokens = pairRowIds(jwt);
    const owners = [
      { clientId },
      { userName: userName ?? undefined, clientId },
      { userName: userName ?? undefined },
    ].map(ownerRowId);
    const rows = await this.read([...tokens, ...owners, lifetimeRowId(clientId, kind)]);
    const amountOf = (id: string): number => Number(rows.find((row) => row.id === id)?.amount ?? 0);
    if (tokens.some(amountOf)) return true;
    const cutOff = Math.max(...owners.map(amountOf));
    if (cutOff === 0) return false;

    const lifetime = Math.max(
      amountOf(lifetimeRowId(clientId, kind)),
      client ? lifetimeOf(client, kind) : Infinity,
    );
    const issuedAt = jwt.issuedAt ?? (expiresAt === null ? 0 : expiresAt - lifetime);
    if (issuedAt <= Date.now() + CLOCK_SKEW_MS) return issuedAt <= cutOff;
    // Its lifetime exceeds any that we know, so its age is unknown. Revoke it now, or it would later pass for a new one.
    await this.endToken(jwt, expiresAt);
    return true;
  }

  private read(ids: string[]): Promise<Row[]> {
    return this.database.execute<Row>(
      `SELECT id, amount FROM ${TABLE} WHERE id IN ${placeholders(ids.length)}`,
      ids,
    );
  }

  /** Upserts rows. Neither number ever falls, so instances may write in any order. `amount` is a time or a lifetime. */
  private async raise(rows: [id: string, amount: number, expiresAt: number][], sweep?: Sweep): Promise<void> {
    const upsert = `INSERT INTO ${TABLE} (id, amount, expires_at) VALUES (?, ?, ?) ${this.database.onConflict('id', `${greater('amount')}, ${greater('expires_at')}`)}`;
    await this.database.transaction(async (transaction) => {
      await sweep?.hold(transaction);
      const known = await transaction.query<(Row & { expires_at: number })[]>(
        `SELECT id, amount, expires_at FROM ${TABLE} WHERE id IN ${placeholders(rows.length)}`,
        rows.map(([id]) => id),
      );
      for (const [id, amount, expiresAt] of rows) {
        const isKnown = known.some(
          (row) => row.id === id && Number(row.amount) >= amount && Number(row.expires_at) >= expiresAt,
        );
        if (!isKnown)
          await transaction.query(upsert, [id, amount, expiresAt, amount, amount, expiresAt, expiresAt]);
      }
    });
  }
}
