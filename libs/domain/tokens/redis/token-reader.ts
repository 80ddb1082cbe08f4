import { isAdminScope } from '@perennial/domain/clients';
import { ownerOf } from '@perennial/domain/issued';
import type { Authentication, Owner } from '@perennial/domain/issued';
import {
  AmbiguousUserError,
  decodeAccessToken,
  decodeRefreshToken,
  nameCluesOf,
  tokenKey,
  UnreadableBlobError,
} from '@perennial/formats/spring';
import type { AuthenticationCodec } from '@perennial/formats/spring';
import type { Bytes } from '@perennial/platform/redis';
import { sharedKey } from '../token-identity';
import type { StoredAccessToken, StoredRefreshToken } from '../token';
import type { TokenKind } from '../token-store';
import { parseIndexEntry } from './token-index';
import type { TokenIndexEntry } from './token-index';
import type { KeyNames } from './key-names';
import type { Source } from './optimistic-transaction';
import type { UserNames } from './user-names';

export type Stored<Kind extends TokenKind> = Kind extends 'access' ? StoredAccessToken : StoredRefreshToken;

/** What Redis holds for one value, decoded if it can be. */
export interface Reading<Kind extends TokenKind = TokenKind> {
  readonly kind: Kind;
  readonly value: string;
  readonly token: Bytes;
  readonly authentication: Bytes;
  readonly indexEntry?: TokenIndexEntry;
  readonly issued?: Stored<Kind>;
  readonly problem?: UnreadableBlobError;
}

/** A token is its two keys. Without either, it has ended. */
export function isStored({ token, authentication }: Reading): boolean {
  return token !== null && authentication !== null;
}

/** A removal has made this refresh token invalid, and has not yet come to its access token. */
export function isBeingEnded({ indexEntry, token, authentication }: Reading): boolean {
  return indexEntry !== undefined && token !== null && authentication === null;
}

/** Of an unreadable token, the owner may be known only in part. */
export function ownerIn({ issued, indexEntry, problem }: Reading): Owner {
  if (issued) return ownerOf(issued.authentication);
  if (indexEntry?.clientId !== undefined)
    return { clientId: indexEntry.clientId, userName: indexEntry.userName };
  return problem instanceof AmbiguousUserError ? { clientId: problem.clientId } : {};
}

export class TokenReader {
  constructor(
    private readonly names: KeyNames,
    private readonly codec: AuthenticationCodec,
    private readonly userNames: UserNames,
  ) {}

  /** One reading for each value. `scanStart` is when the scan began that has found them, if one has. */
  async read<Kind extends TokenKind>(
    source: Source,
    kind: Kind,
    values: readonly string[],
    scanStart?: number,
  ): Promise<Reading<Kind>[]> {
    const { names } = this;
    const [stored, entries] = await Promise.all([
      source.values(values.flatMap((value) => [names.token(kind, value), names.authentication(kind, value)])),
      source.fields(names.indexEntries(kind), values.map(tokenKey)),
    ]);
    return Promise.all(
      values.map(async (value, index) => {
        const [token = null, authentication = null] = stored.slice(2 * index, 2 * index + 2);
        const indexEntry = parseIndexEntry(entries[index]);
        const reading = {
          kind,
          value,
          token,
          authentication,
          indexEntry: indexEntry?.value === value ? indexEntry : undefined,
        };
        try {
          return isStored(reading)
            ? { issued: (await this.decode(reading, scanStart)) as Stored<Kind>, ...reading }
            : reading;
        } catch (error) {
          if (error instanceof UnreadableBlobError) return { ...reading, problem: error };
          throw error;
        }
      }),
    );
  }

  async readOne<Kind extends TokenKind>(source: Source, kind: Kind, value: string): Promise<Reading<Kind>> {
    return (await this.read(source, kind, [value]))[0] as Reading<Kind>;
  }

  private async decode(reading: Reading, scanStart?: number): Promise<Stored<TokenKind>> {
    const access = reading.kind === 'access' ? decodeAccessToken(reading.token) : undefined;
    const token = access ?? decodeRefreshToken(reading.token);
    if (token.value !== reading.value)
      throw new UnreadableBlobError('The key holds a token of another value');
    const authentication = await this.decodeAuthentication(reading, scanStart);
    // Every service of an installation can write to Redis.
    if (authentication.request.scope.some(isAdminScope) || access?.scope.some(isAdminScope))
      throw new UnreadableBlobError('A token in Redis cannot have an admin scope');
    if (!access) this.codec.keepSource(authentication, reading.authentication as Buffer);
    const { expiresAt } = token;
    return access
      ? {
          token: access,
          authentication,
          expiresAt,
          key: reading.indexEntry?.key ?? sharedKey(authentication),
        }
      : { token, authentication, expiresAt };
  }

  private async decodeAuthentication(
    { kind, value, authentication: bytes, indexEntry }: Reading,
    scanStart?: number,
  ): Promise<Authentication> {
    let inferred: Authentication | undefined;
    try {
      inferred = this.codec.decode(bytes, { derivedName: indexEntry?.userName });
      if (!inferred.user?.nameIsInferred || inferred.user.name === indexEntry?.userName) return inferred;
    } catch (error) {
      if (!(error instanceof AmbiguousUserError)) throw error;
    }
    const nameless = { ...nameCluesOf(bytes), kind, value, canBeInferred: inferred !== undefined };
    const provenName = await this.userNames.prove(nameless, scanStart);
    return inferred && (provenName ?? inferred.user?.name) === inferred.user?.name
      ? inferred
      : this.codec.decode(bytes, { provenName });
  }
}
