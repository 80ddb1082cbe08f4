import { hasExpired, ownerOf } from '@perennial/domain/issued';
import type { Owner } from '@perennial/domain/issued';
import { authenticationKey, encodeAccessToken, encodeRefreshToken } from '@perennial/formats/spring';
import type { AdditionalInformation, AuthenticationCodec } from '@perennial/formats/spring';
import { mustBeOpaque } from '../formats/mint';
import { sharedKey } from '../token-identity';
import type { StoredAccessToken, StoredRefreshToken } from '../token';
import type { Removed, TokenKind } from '../token-store';
import type { TokenIndexEntry, TokenIndex } from './token-index';
import type { KeyNames } from './key-names';
import { tokenIn } from './spring-indexes';
import type { OptimisticTransaction } from './optimistic-transaction';
import { isStored, ownerIn } from './token-reader';
import type { Reading, TokenReader } from './token-reader';

export function indexEntryOf(
  stored: StoredAccessToken | StoredRefreshToken,
  createdAt?: number,
): TokenIndexEntry {
  const { token, authentication, expiresAt } = stored;
  const key = 'key' in stored && stored.key !== sharedKey(authentication) ? stored.key : undefined;
  return {
    value: token.value,
    ...ownerOf(authentication),
    loginId: authentication.notes.loginId,
    expiresAt,
    createdAt,
    key,
  };
}

/** Puts and removes tokens as Spring's `RedisTokenStore` does, each with its index entry. */
export class TokenWriter {
  constructor(
    private readonly names: KeyNames,
    private readonly codec: AuthenticationCodec,
    private readonly reader: TokenReader,
    private readonly tokenIndex: Record<TokenKind, TokenIndex>,
  ) {}

  /** `earlier` is what was read of a token that is being rewritten. */
  putAccessToken(
    transaction: OptimisticTransaction,
    stored: StoredAccessToken,
    earlier?: Reading<'access'>,
  ): void {
    const { names } = this;
    const { token, authentication, expiresAt, key } = stored;
    const bytes = encodeAccessToken(token);
    this.put(transaction, 'access', stored, bytes, earlier);
    transaction.set(names.slot(key), bytes, expiresAt);
    for (const index of this.indexesOf(ownerOf(authentication))) transaction.index(index, bytes, expiresAt);
    if (!token.refreshToken) return;
    transaction.set(names.accessTokenOf(token.refreshToken.value), token.value, token.refreshToken.expiresAt);
    transaction.set(
      names.refreshTokenOf(token.value),
      token.refreshToken.value,
      token.refreshToken.expiresAt,
    );
  }

  /** An access token's keys expire by themselves, so its refresh token holds its extra fields from the start. */
  putRefreshToken(
    transaction: OptimisticTransaction,
    stored: StoredRefreshToken,
    information?: AdditionalInformation,
    earlier?: Reading<'refresh'>,
  ): void {
    const { authentication: given } = stored;
    const authentication = information?.stored ? { ...given, notes: { ...given.notes, information } } : given;
    this.put(
      transaction,
      'refresh',
      { ...stored, authentication },
      encodeRefreshToken(stored.token),
      earlier,
    );
  }

  keepInformation(
    transaction: OptimisticTransaction,
    refresh: Reading<'refresh'>,
    information: AdditionalInformation,
  ): void {
    if (information.stored && refresh.issued && !hasExpired(refresh.issued))
      this.putRefreshToken(transaction, refresh.issued, information, refresh);
  }

  /** Returns how many were stored. It also clears the leftover keys of those that were not. */
  async removeAccessTokens(
    transaction: OptimisticTransaction,
    readings: readonly Reading<'access'>[],
  ): Promise<number> {
    const slots = readings.map((reading) => this.slotOf(reading));
    const keys = [...new Set(slots)].filter((key) => key !== undefined);
    const holders = await transaction.values(keys);
    readings.forEach((reading, index) => {
      const { value, token } = reading;
      const slot = slots[index];
      this.remove(transaction, reading, this.names.refreshTokenOf(value));
      // Spring would store a token again that it finds there.
      if (slot !== undefined && tokenIn(holders[keys.indexOf(slot)])?.value === value)
        transaction.write('DEL', slot);
      if (token) for (const key of this.indexesOf(ownerIn(reading))) transaction.unindex(key, token);
    });
    return readings.filter(isStored).length;
  }

  /** Each of these tokens with its other half. */
  async removeWhole(
    transaction: OptimisticTransaction,
    accessValues: string[],
    refreshValues: string[],
  ): Promise<Removed> {
    const linkedTo = async (values: string[]): Promise<string[]> =>
      (await transaction.values(values.map((value) => this.names.accessTokenOf(value)))).flatMap(
        (value) => value?.toString() ?? [],
      );
    const values = new Set([...accessValues, ...(await linkedTo(refreshValues))]);
    const access = await this.reader.read(transaction, 'access', [...values]);
    const named = access.flatMap(({ token }) => tokenIn(token)?.refreshToken?.value ?? []);
    const refresh = await this.reader.read(transaction, 'refresh', [
      ...new Set([...refreshValues, ...named]),
    ]);
    // Spring leaves an access token that a refresh token has moved on from.
    const further = (await linkedTo(named)).filter((value) => !values.has(value));
    access.push(...(await this.reader.read(transaction, 'access', [...new Set(further)])));
    const accessTokens = await this.removeAccessTokens(transaction, access);
    for (const reading of refresh) this.removeRefreshTokenAlone(transaction, reading);
    return { accessTokens, refreshTokens: refresh.filter(isStored).length };
  }

  removeRefreshTokenAlone(transaction: OptimisticTransaction, reading: Reading<'refresh'>): void {
    this.remove(transaction, reading, this.names.accessTokenOf(reading.value));
  }

  private put(
    transaction: OptimisticTransaction,
    kind: TokenKind,
    stored: StoredAccessToken | StoredRefreshToken,
    bytes: Buffer,
    earlier?: Reading,
  ): void {
    const { token, authentication, expiresAt } = stored;
    if (mustBeOpaque(authentication))
      throw new RangeError('A token with an admin scope cannot be kept in Redis');
    transaction.set(this.names.token(kind, token.value), bytes, expiresAt);
    transaction.set(
      this.names.authentication(kind, token.value),
      this.codec.encode(authentication),
      expiresAt,
    );
    this.tokenIndex[kind].put(
      transaction,
      indexEntryOf(stored, earlier ? earlier.indexEntry?.createdAt : Date.now()),
      earlier?.indexEntry,
    );
  }

  private remove(
    transaction: OptimisticTransaction,
    { kind, value, indexEntry }: Reading,
    link: string,
  ): void {
    transaction.write('DEL', this.names.token(kind, value), this.names.authentication(kind, value), link);
    if (indexEntry) this.tokenIndex[kind].remove(transaction, indexEntry);
  }

  private slotOf(reading: Reading<'access'>): string | undefined {
    const key = reading.issued?.key ?? reading.indexEntry?.key;
    if (key !== undefined) return this.names.slot(key);
    const { clientId, userName } = ownerIn(reading);
    const scope = tokenIn(reading.token)?.scope;
    return clientId === undefined || userName === undefined || !scope
      ? undefined
      : this.names.slot(authenticationKey(userName, clientId, scope));
  }

  private indexesOf({ clientId, userName }: Owner): string[] {
    if (clientId === undefined) return [];
    const ofClient = this.names.clientIndex(clientId);
    return typeof userName === 'string' ? [ofClient, this.names.userIndex(clientId, userName)] : [ofClient];
  }
}
