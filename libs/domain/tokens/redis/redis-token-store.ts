import { spentMemoryEnd } from '@perennial/domain/issued';
import type { Owner, Spent, Sweep } from '@perennial/domain/issued';
import { tokenKey } from '@perennial/formats/spring';
import { Batcher } from '@perennial/platform/database';
import type { Log } from '@perennial/platform/observability';
import type { StoredAccessToken, StoredRefreshToken } from '../token';
import { TokenStore } from '../token-store';
import type { Lineage, Removed, Renewal, Sharing, Slot, TokenKind, TokenPair } from '../token-store';
import { CardKeeper } from './card-keeper';
import type { Keyspace } from './keyspace';
import { RedisInventory } from './redis-inventory';
import { RedisRemoval } from './redis-removal';
import { parseSpent, spentNote } from './spent-note';
import { tokenIn } from './spring-indexes';
import type { Source, Step } from './step';
import { isStored } from './token-reader';
import type { Reading, Stored } from './token-reader';

const LOOKUPS = { size: 64, concurrency: 4, waiting: 10_000 };

/** In place of Spring's `RedisTokenStore`, key for key. Each change is one step, which Redis applies whole. */
export class RedisTokenStore extends TokenStore {
  readonly accessTokens: RedisInventory<'access'>;
  readonly refreshTokens: RedisInventory<'refresh'>;
  readonly keeper: CardKeeper;
  private readonly removal: RedisRemoval;

  private readonly byValue = new Batcher(
    (values: string[]) => this.keyspace.reader.read(this.keyspace.redis, 'access', values),
    LOOKUPS,
  );

  /** What each refresh token was read from, so that its renewal need not read and decode it again. */
  private readonly finds = new WeakMap<StoredRefreshToken, { step: Step; reading: Reading<'refresh'> }>();

  constructor(
    readonly keyspace: Keyspace,
    clientIds: (limit?: number) => Promise<string[]>,
    private readonly log: Pick<Log, 'warnOnce'>,
  ) {
    super();
    this.keeper = new CardKeeper(keyspace, clientIds);
    this.removal = new RedisRemoval(keyspace, this.keeper);
    this.accessTokens = new RedisInventory(keyspace, this.keeper, 'access');
    this.refreshTokens = new RedisInventory(keyspace, this.keeper, 'refresh');
  }

  /** By a write, which a replica or a full Redis refuses. */
  override assertReady(): Promise<void> {
    return this.keyspace.steps.run((step) => step.set(this.keyspace.names.probe, '', Date.now()));
  }

  async findAccessToken(value: string): Promise<StoredAccessToken | undefined> {
    return this.usable(await this.byValue.add(value));
  }

  async findRefreshToken(value: string): Promise<StoredRefreshToken | undefined> {
    const step = this.keyspace.steps.begin();
    const reading = await this.keyspace.reader.readOne(step, 'refresh', value);
    if (reading.issued) this.finds.set(reading.issued, { step, reading });
    return this.usable(reading);
  }

  override async findEvenIfExpired(
    value: string,
  ): Promise<StoredAccessToken | StoredRefreshToken | undefined> {
    const { redis, names } = this.keyspace;
    const [stored, [link]] = await Promise.all([
      this.findAccessToken(value),
      redis.values([names.refreshTokenOf(value)]),
    ]);
    return stored ?? (link ? this.findRefreshToken(String(link)) : undefined);
  }

  async findByRefreshToken(value: string): Promise<StoredAccessToken | undefined> {
    const [link] = await this.keyspace.redis.values([this.keyspace.names.accessTokenOf(value)]);
    const stored = link ? await this.findAccessToken(String(link)) : undefined;
    return stored?.token.refreshToken?.value === value ? stored : undefined;
  }

  async findByKey(key: string): Promise<StoredAccessToken[]> {
    const [copy] = await this.keyspace.redis.values([this.keyspace.names.slot(key)]);
    const value = tokenIn(copy)?.value;
    const stored = value === undefined ? undefined : await this.findAccessToken(value);
    return stored ? [{ ...stored, key }] : [];
  }

  async findByLogin(login: Required<Owner>): Promise<StoredAccessToken[]> {
    const tokens: StoredAccessToken[] = [];
    for await (const [, { issued }] of this.accessTokens.walk(login, 20)) if (issued) tokens.push(issued);
    return tokens;
  }

  async findSpent(value: string): Promise<Spent | undefined> {
    const [note] = await this.keyspace.redis.values([this.keyspace.names.spent(value)]);
    return note ? parseSpent(note) : undefined;
  }

  add(pair: TokenPair): Promise<void> {
    return this.keyspace.steps.run((step) => this.put(step, pair));
  }

  share(_owner: Owner, key: string, decide: (slot: Slot) => Sharing): Promise<Sharing> {
    const { steps, names, reader, writer } = this.keyspace;
    return steps.run(async (step) => {
      // The copy outlasts a token that an application has deleted, so it only says where to look.
      const copy = tokenIn((await step.values([names.slot(key)]))[0]);
      const [holder, refresh] = await Promise.all([
        this.readIfAny(step, 'access', copy?.value),
        this.readIfAny(step, 'refresh', copy?.refreshToken?.value),
      ]);
      const sharing = decide({
        tokens: holder?.issued ? [{ ...holder.issued, key }] : [],
        refreshTokens: new Set(refresh?.issued ? [refresh.value] : []),
      });
      const { effect, access, moved, expiredRefreshToken } = sharing;
      if (effect === 'keep') return sharing;
      if (holder && effect !== 'add') await writer.removeAccessTokens(step, [holder]);
      if (moved) writer.putAccessToken(step, moved, holder);
      if (expiredRefreshToken !== undefined)
        writer.removeRefreshTokenAlone(step, await reader.readOne(step, 'refresh', expiredRefreshToken));
      this.put(step, sharing, effect === 'update' ? holder : undefined);
      if (refresh && !sharing.refresh && access.token.refreshToken?.value === refresh.value)
        writer.keepInformation(step, refresh, access.token.information);
      return sharing;
    });
  }

  renew(
    found: StoredRefreshToken,
    key: string | undefined,
    decide: (lineage: Lineage) => Renewal,
  ): Promise<Renewal | undefined> {
    const { steps, names, writer } = this.keyspace;
    const { value } = found.token;
    return steps.run(async (step) => {
      const [refresh, [link, copy]] = await Promise.all([
        this.readAgain(step, found),
        step.values([names.accessTokenOf(value), ...(key === undefined ? [] : [names.slot(key)])]),
      ]);
      if (!refresh.issued) return undefined;
      const [ownValue, heldValue] = [link?.toString(), tokenIn(copy)?.value];
      const [own, other] = await Promise.all([
        this.readIfAny(step, 'access', ownValue),
        this.readIfAny(step, 'access', heldValue === ownValue ? undefined : heldValue),
      ]);
      const renewal = decide({
        refresh: refresh.issued,
        accessTokens: own?.issued ? [own.issued] : [],
        isKeyTaken: other !== undefined && isStored(other),
      });
      if (renewal.effect === 'keep') return renewal;
      if (own && renewal.effect !== 'add') await writer.removeAccessTokens(step, [own]);
      if (renewal.effect === 'rotate') this.spend(step, refresh, refresh.issued);
      if (renewal.effect === 'replace')
        writer.keepInformation(step, refresh, renewal.access.token.information);
      this.put(step, renewal);
      return renewal;
    });
  }

  rewrite(stored: StoredAccessToken | StoredRefreshToken): Promise<void> {
    const { steps, reader, writer } = this.keyspace;
    return steps.run(async (step) => {
      if (!('key' in stored)) {
        const earlier = await reader.readOne(step, 'refresh', stored.token.value);
        if (isStored(earlier)) writer.putRefreshToken(step, stored, undefined, earlier);
        return;
      }
      const earlier = await reader.readOne(step, 'access', stored.token.value);
      if (!isStored(earlier)) return;
      await writer.removeAccessTokens(step, [earlier]);
      writer.putAccessToken(step, stored, earlier);
    });
  }

  remove(
    _owner: Owner,
    { accessToken, refreshToken }: { accessToken?: string; refreshToken?: string },
  ): Promise<void> {
    const { steps, names, reader, writer } = this.keyspace;
    return steps.run(async (step) => {
      const values = new Set(accessToken === undefined ? [] : [accessToken]);
      if (refreshToken !== undefined) {
        const [refresh, [link]] = await Promise.all([
          reader.readOne(step, 'refresh', refreshToken),
          step.values([names.accessTokenOf(refreshToken)]),
        ]);
        if (link) values.add(String(link));
        writer.removeRefreshTokenAlone(step, refresh);
      }
      await writer.removeAccessTokens(step, await reader.read(step, 'access', [...values]));
    });
  }

  async removeOwned(owner: Owner, branchOf?: string): Promise<Removed> {
    const total = { accessTokens: 0, refreshTokens: 0 };
    for await (const { accessTokens, refreshTokens } of this.removal.removeKnown(owner, { branchOf })) {
      total.accessTokens += accessTokens;
      total.refreshTokens += refreshTokens;
    }
    return total;
  }

  removeAll(sweep: Sweep): AsyncIterable<Removed> {
    return this.removal.removeAll(sweep);
  }

  override closeSweep(sweep: Sweep): Promise<void> {
    return this.removal.close(sweep);
  }

  /** Stores tokens of another store as they are. An access token takes the place of the one that its refresh token has. */
  addCopies(tokens: readonly (StoredAccessToken | StoredRefreshToken)[]): Promise<void> {
    const { steps, names, reader, writer } = this.keyspace;
    return steps.run(async (step) => {
      const links = tokens.flatMap((stored) =>
        'key' in stored && stored.token.refreshToken
          ? [names.accessTokenOf(stored.token.refreshToken.value)]
          : [],
      );
      const linked = (await step.values(links)).flatMap((value) => value?.toString() ?? []);
      await writer.removeAccessTokens(step, await reader.read(step, 'access', linked));
      for (const stored of tokens) {
        if ('key' in stored) writer.putAccessToken(step, stored);
        else writer.putRefreshToken(step, stored);
      }
    });
  }

  /** Takes away the keys of ours that Spring would never remove. They are made again when they are needed. */
  async removeCards(): Promise<void> {
    const { redis, names } = this.keyspace;
    await redis.call(
      'UNLINK',
      ...(['access', 'refresh'] as const).flatMap((kind) => [names.cards(kind), names.cardOrder(kind)]),
    );
  }

  private put(step: Step, { access, refresh }: TokenPair, earlier?: Reading<'access'>): void {
    if (refresh) this.keyspace.writer.putRefreshToken(step, refresh, access.token.information);
    this.keyspace.writer.putAccessToken(step, access, earlier);
  }

  private spend(
    step: Step,
    reading: Reading<'refresh'>,
    { authentication, expiresAt }: StoredRefreshToken,
  ): void {
    const note = spentNote(authentication);
    this.keyspace.writer.removeRefreshTokenAlone(step, reading);
    step.set(this.keyspace.names.spent(reading.value), note, spentMemoryEnd('refresh_token', expiresAt));
  }

  /** The first attempt relies on the look-up. If Redis has changed since, that attempt fails, and the next reads. */
  private async readAgain(step: Step, found: StoredRefreshToken): Promise<Reading<'refresh'>> {
    const earlier = this.finds.get(found);
    if (!earlier) return this.keyspace.reader.readOne(step, 'refresh', found.token.value);
    this.finds.delete(found);
    step.relyOn(earlier.step);
    return earlier.reading;
  }

  private async readIfAny<Kind extends TokenKind>(
    source: Source,
    kind: Kind,
    value: string | undefined,
  ): Promise<Reading<Kind> | undefined> {
    return value === undefined ? undefined : this.keyspace.reader.readOne(source, kind, value);
  }

  private usable<Kind extends TokenKind>({
    kind,
    value,
    issued,
    problem,
  }: Reading<Kind>): Stored<Kind> | undefined {
    if (problem) {
      const fields = { kind, id: tokenKey(value), reason: problem.message };
      this.log.warnOnce(`redis ${fields.id}`, 'A token in Redis is unreadable, so it is invalid', fields);
    }
    return issued;
  }
}
