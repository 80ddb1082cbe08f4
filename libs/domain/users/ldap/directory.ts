import { setTimeout as sleep } from 'node:timers/promises';
import type { Entry, SearchOptions } from 'ldapts';
import type { LdapSettings } from '@perennial/platform/config';
import type { Log } from '@perennial/platform/observability';
import { SourceUnavailableError } from '../outage';
import { addressOf } from './connection';
import { ConnectionRefusal, faultIn, Refusal, refusalOf, RESULT, resultOf } from './faults';
import { Pool } from './pool';

/** Asks for no attribute (RFC 4511 4.5.1.8). */
export const NO_ATTRIBUTES = ['1.1'];

/** In an outage: how often the directory is tried, and how long a request waits for that. */
const PROBE = { everyMs: 1000, patienceMs: 250 };
/** Each try with a wrong password counts towards a lock of the service account, which other servers may use. */
const REST_AFTER_WRONG_PASSWORD_MS = 30_000;

/** Results of a bind that are about the user. Some servers give the last three for one who is locked or has no password. */
const WRONG_PASSWORD: readonly (number | undefined)[] = [
  RESULT.invalidCredentials,
  RESULT.noSuchObject,
  RESULT.constraintViolation,
  RESULT.inappropriateAuthentication,
  RESULT.insufficientAccessRights,
];

/** Where a search begins, and the setting that says so. */
export interface Base {
  readonly dn: string;
  readonly setting: string;
}

/** The LDAP server. Whatever keeps it from giving a whole answer throws `SourceUnavailableError`. */
export class Directory {
  readonly userBase: Base;
  readonly groupBase?: Base;
  private readonly pool: Pool;
  private outage?: SourceUnavailableError;
  private probe?: Promise<void>;
  private nextProbeAt = 0;

  constructor(
    private readonly settings: LdapSettings,
    private readonly log: Log,
  ) {
    const { userBase, groupBase } = settings;
    this.userBase = { dn: userBase, setting: 'PERENNIAL_LDAP_USER_BASE' };
    this.groupBase = groupBase ? { dn: groupBase, setting: 'PERENNIAL_LDAP_GROUP_BASE' } : undefined;
    this.pool = new Pool(settings);
  }

  /** With a `sizeLimit`, the library passes off a part of the entries as all of them. */
  search(base: Base, options: SearchOptions): Promise<Entry[]> {
    return this.ask(() => this.searchNow(base, options));
  }

  /** Whether it is the entry's password. A server may be "unwilling" to check that of one that is disabled. */
  isPasswordOf(dn: string, password: string, { isEnabled = true } = {}): Promise<boolean> {
    const verdictOn = (error: unknown): boolean => {
      const result = resultOf(error);
      const isWrong = WRONG_PASSWORD.includes(result) || (result === RESULT.unwillingToPerform && !isEnabled);
      return isWrong ? false : refusalOf('to check a password')(error);
    };
    return this.ask(() =>
      this.pool.single((connection) => connection.bind(dn, password).then(() => true, verdictOn)),
    );
  }

  close(): void {
    this.pool.close();
  }

  private searchNow({ dn, setting }: Base, options: SearchOptions): Promise<Entry[]> {
    return this.pool.shared((connection) =>
      connection.search(dn, options).catch(refusalOf(`a search in ${setting}`)),
    );
  }

  private async ask<T>(work: () => Promise<T>): Promise<T> {
    if (this.outage)
      await Promise.race([this.tryAgain(), sleep(PROBE.patienceMs, undefined, { ref: false })]);
    if (this.outage) throw this.outage;
    try {
      return await work();
    } catch (error) {
      throw this.noteFault(error);
    }
  }

  /** One try for all requests, so that they neither pile up behind a silent server nor hammer a weak one. */
  private tryAgain(): Promise<void> | undefined {
    if (this.probe || performance.now() < this.nextProbeAt) return this.probe;
    const recover = (): void => {
      this.outage = undefined;
      this.log.info('The LDAP directory answers again');
    };
    return (this.probe = this.searchNow(this.userBase, { scope: 'base', attributes: NO_ATTRIBUTES })
      .then(recover, (error: unknown) => {
        this.outage = this.noteFault(error);
        this.nextProbeAt = Math.max(this.nextProbeAt, performance.now() + PROBE.everyMs);
      })
      .finally(() => (this.probe = undefined)));
  }

  private noteFault(error: unknown): SourceUnavailableError {
    const fault = new SourceUnavailableError(
      `The LDAP directory at ${addressOf(this.settings.server)} ${faultIn(error)}`,
    );
    this.log.warnOnce(`ldap ${fault.message}`, fault.message);
    // A limit that one user runs into must not hold up the others.
    if (error instanceof Refusal && !(error instanceof ConnectionRefusal)) return fault;
    this.outage = fault;
    this.pool.dropIdle();
    if (error instanceof Refusal && error.result === RESULT.invalidCredentials)
      this.nextProbeAt = performance.now() + REST_AFTER_WRONG_PASSWORD_MS;
    return fault;
  }
}
