import { Inject, Injectable } from '@nestjs/common';
import type { OnApplicationShutdown } from '@nestjs/common';
import { stringify } from 'lossless-json';
import { plainName } from '@perennial/formats/typed-text';
import { Log } from '@perennial/platform/observability';
import { accountOf, foundIn } from './account';
import type { Account } from './account';
import { contextIn, NO_CONTEXT } from './context/login-context';
import type { LoginContext, UsedContext } from './context/login-context';
import { WatchedContext } from './context/watched-context';
import { SourceUnavailableError } from './outage';
import { MAX_NAME_UNITS, SOURCES } from './source';
import type { Abilities, FoundUser, Source, SourceProblem } from './source';
import { otherCasesOf, skeletonsOf } from './spelling';
import { thirdSpellings } from './third-spellings';
import type { User } from './user-source';

/** Finds users, wherever they are kept. A name belongs to the first source that knows it. */
@Injectable()
export class Users implements OnApplicationShutdown {
  private hasGoneByClient = false;

  constructor(
    @Inject(SOURCES) private readonly sources: readonly Source[],
    private readonly log: Log,
  ) {}

  anySource(ability: keyof Abilities): boolean {
    return this.sources.some(({ abilities }) => abilities[ability]);
  }

  everySource(ability: keyof Abilities): boolean {
    return this.sources.every(({ abilities }) => abilities[ability]);
  }

  /** Built-in users beside another source: whatever is stored under a bare name may be that of a user of the other. */
  needsSubject(source: Abilities): boolean {
    return source.isManagedHere && !this.everySource('isManagedHere');
  }

  get mayGoByClient(): boolean {
    return this.hasGoneByClient || this.sources.some(({ mayGoByClient }) => mayGoByClient);
  }

  get mayGoByParameters(): boolean {
    return this.sources.some(({ mayGoByParameters }) => mayGoByParameters);
  }

  async checkSources(): Promise<void> {
    for (const source of this.sources) await source.check?.();
  }

  async problems(): Promise<SourceProblem[]> {
    return (await Promise.all(this.sources.map(async (source) => source.problems?.() ?? []))).flat();
  }

  async feignVerifying(password: string): Promise<void> {
    for (const source of this.sources) await source.feignVerifying?.(password);
  }

  onApplicationShutdown(): void {
    for (const source of this.sources) source.close?.();
  }

  /** Finds a user as loosely as the sources match names. */
  async lookUp(name: string, context: LoginContext): Promise<Account | undefined> {
    return (await this.withPassword(name, context))?.account;
  }

  /** The same, with what the sources have read of the context even if they know nobody. */
  async search(name: string, context: LoginContext): Promise<{ account?: Account; used?: UsedContext }> {
    const { found, used } = await this.watchedLookUp(name, context);
    return { account: found?.account, used };
  }

  /** Finds the user of a stored name. One that only resembles it is somebody else's. */
  async find(storedName: string, context: LoginContext): Promise<Account | undefined> {
    return (await this.findWithPassword(storedName, context))?.account;
  }

  async findWithPassword(storedName: string, context: LoginContext): Promise<FoundUser | undefined> {
    const found = await this.withPassword(storedName, context);
    return found?.account.username === storedName ? found : undefined;
  }

  /** For a login. Only if no source knows the name as it was typed is it read as a keyboard may have changed it. */
  async meantBy(typed: string, context: LoginContext): Promise<FoundUser | undefined> {
    if (typed.length > MAX_NAME_UNITS) return this.withPassword(typed, context);
    const readings = await Promise.all(
      this.sources.map(async (source) => (source.meantBy ? source.meantBy(typed) : plainName(typed))),
    );
    const names = new Set(readings.flatMap((name) => (name && name !== typed ? name : [])));
    // The same rounds of look-ups whoever is found, or their time would tell a stranger who exists.
    const others = Promise.all([...names].map((name) => this.withPassword(name, context)));
    others.catch(() => undefined);
    const known = await this.withPassword(typed, context).catch((error: unknown) =>
      this.builtInDespite(error, readings),
    );
    if (known && !known.isByAlias) return known;
    const found = (await others).flatMap((user) => user ?? []);
    // Somebody's mail must not shut a built-in user out, nor have their password tried on it.
    if (known)
      return found.find(({ account }) => account.source.isManagedHere && !account.lacksPassword) ?? known;
    const people = new Set(found.map(({ account }) => account.username));
    return people.size === 1 ? found[0] : found.find(({ account }) => account.username === plainName(typed));
  }

  /** A built-in user gets in while another source is away, also by their email or in another case. */
  private async builtInDespite(error: unknown, readings: (string | undefined)[]): Promise<FoundUser> {
    const index = this.sources.findIndex(({ abilities }) => abilities.isManagedHere);
    const name = readings[index];
    if (!(error instanceof SourceUnavailableError) || name === undefined) throw error;
    const found = await this.sources[index]?.find(name, NO_CONTEXT);
    if (!found) throw error;
    return { ...found, doubt: error };
  }

  private async withPassword(name: string, context: LoginContext): Promise<FoundUser | undefined> {
    return (await this.watchedLookUp(name, context)).found;
  }

  private async watchedLookUp(
    name: string,
    context: LoginContext,
  ): Promise<{ found?: FoundUser; used?: UsedContext }> {
    const watched = new WatchedContext(context);
    const found = await this.inFirstSource(name, watched.shown, this.sources);
    const { used } = watched;
    this.hasGoneByClient ||= watched.hasShownClient;
    return {
      used,
      found: found && used !== undefined ? { ...found, account: foundIn(used, found.account) } : found,
    };
  }

  private async inFirstSource(
    name: string,
    context: LoginContext,
    sources: readonly Source[],
  ): Promise<FoundUser | undefined> {
    for (const [index, source] of sources.entries()) {
      const found = await source.find(name, context);
      if (!found) continue;
      // Another spelling must not lead past an earlier source, to a name that is taken there.
      const { username } = found.account;
      const isTaken =
        username !== name && (await this.inFirstSource(username, context, sources.slice(0, index)));
      return isTaken ? undefined : found;
    }
    return undefined;
  }

  /**
   * Whether `name`, which resembles the account's, is the same person's. A source may ignore case and give back the name
   * as it was typed. What it does not show to be two people counts as one.
   */
  async isAlsoSpelled(account: Account, name: string): Promise<boolean> {
    const [other, ...underThirds] = await Promise.all(
      [name, ...thirdSpellings(account.username, name)].map((each) => this.lookUpBeside(account, each)),
    );
    if (other?.passwordStamp !== account.passwordStamp) return false;
    if (other.username === account.username) return true;
    const [own, theirs] = [account, other].map(
      ({ attributes }) => skeletonsOf(stringify(attributes.sub) ?? '')[0],
    );
    return own === theirs && (underThirds.length === 0 || underThirds.some(Boolean));
  }

  /**
   * The name in the other usual cases, where the same person may have sessions and tokens under those. For somebody who
   * is gone, that is wherever nobody else is.
   */
  async otherSpellingsOf(name: string, context: LoginContext): Promise<string[]> {
    if (this.everySource('givesStoredNames')) return [];
    const account = await this.find(name, context);
    if (account?.source.givesStoredNames) return [];
    // All at once, since the ending waits for the answers.
    const isTheirs = async (other: string): Promise<boolean> => {
      const [holder, isSame] = await Promise.all([
        this.find(other, context),
        !account || this.isAlsoSpelled(account, other),
      ]);
      return isSame && holder?.source === account?.source;
    };
    const others = otherCasesOf(name);
    const answers = await Promise.all(others.map(isTheirs));
    return others.filter((_other, index) => answers[index]);
  }

  /** The built-in user of that name, if the account is of another source. They are two people. */
  async builtInNamesakeOf(account: Account, name: string): Promise<Account | undefined> {
    if (account.source.isManagedHere) return undefined;
    return (await this.sources.find(({ abilities }) => abilities.isManagedHere)?.find(name, NO_CONTEXT))
      ?.account;
  }

  /** For somebody whom no source knows, and for whom Spring or a custom grant vouches. */
  vouchedFor({ username, authorities }: User, used?: UsedContext): Account {
    const knowsAuthorities = this.everySource('knowsAuthorities');
    const source = { isManagedHere: false, knowsAuthorities, hasExactNames: true, givesStoredNames: true };
    const account = accountOf({ username, authorities, enabled: true }, source, this.log);
    // Without it, a refresh would look for them elsewhere, and might find a namesake.
    return used === undefined ? account : foundIn(used, account);
  }

  private async lookUpBeside({ source, context }: Account, name: string): Promise<Account | undefined> {
    const { shown } = new WatchedContext(contextIn(context));
    return (await this.sources.find(({ abilities }) => abilities === source)?.find(name, shown))?.account;
  }
}
